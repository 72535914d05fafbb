title: Discrete phases for reconfigurable surfaces
author: The rislab developers
copyright: "2026"
only_build_toc_files: true
# only_build_toc_files does not keep Sphinx out of these folders.
exclude_patterns:
  - .*
  - _build
  - build
  - notebooks
  - results
  - "**/.ipynb_checkpoints"
  - book/assignments/*/
  - book/reference/measured

execute:
  # booktools.run.execute runs them. The "cache" here would not notice a change to the package.
  execute_notebooks: "off"
  stderr_output: error

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

bibtex_bibfiles: [book/references.bib]

sphinx:
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx_exercise
    - sphinx_proof
    - sphinx-mathjax-offline
  local_extensions:
    booktools.site.extension: book/_ext
  recursive_update: true
  config:
    autodoc_member_order: bysource
    autodoc_typehints: none
    bibtex_default_style: plain
    bibtex_reference_style: author_year
    # Line numbers, prompts and outputs, as Pygments marks them.
    copybutton_exclude: .linenos, .gp, .go
    html_copy_source: false
    html_css_files: [book.css, live.css]
    html_js_files: [book.js, storage.js, folds.js, live.js]
    html_static_path: [book/_static]
    html_theme_options:
      # Otherwise there are two search bars, and the phone menu does not open.
      navbar_persistent: []
      use_download_button: false
    mathjax3_config:
      # One size, whatever the reader's fonts, so that what fits a phone here fits it there.
      chtml: {matchFontHeight: false, scale: 1.2}
      options: {menuOptions: {settings: {inTabOrder: false}}}
    myst_heading_anchors: 3
    napoleon_use_ivar: true
    napoleon_use_rtype: false
    nb_ipywidgets_js: {}
    nb_merge_streams: true
    numfig_format: {figure: "Figure %s"}
