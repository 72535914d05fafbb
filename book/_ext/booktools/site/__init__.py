"""The site. Sphinx loads `extension`, as ``_config.yml`` tells it to."""
