"""The tools that make the site, the students' notebooks and the lecturer's kit."""
