format: jb-book
root: book/intro
parts:
  - caption: The model
    numbered: 1
    chapters:
      - file: book/01_surface
      - file: book/02_channels
      - file: book/03_uplink
  - caption: The paper's method
    numbered: 1
    chapters:
      - file: book/04_wmmse
      - file: book/05_nearest_point
      - file: book/06_sphere_decoding
      - file: book/07_making_it_finish
      - file: book/08_experiments
  - caption: Search and hardware
    numbered: 1
    chapters:
      - file: book/09_beyond
      - file: book/10_lab
  - caption: System design
    numbered: 1
    chapters:
      - file: book/11_power_control
      - file: book/12_ceiling
      - file: book/13_downlink
      - file: book/14_estimation
  - caption: Advanced topics
    numbered: 1
    chapters:
      - file: book/15_gauss_newton
      - file: book/16_ofdm
      - file: book/17_mimo_users
  - caption: Coursework
    chapters:
      - file: book/assignments/index
      - file: book/assignments/instructors
      - file: book/kit
  - caption: Appendices
    chapters:
      - file: book/notation
      - file: book/glossary
      - file: book/field_map
      - file: book/paper_notes
      - file: book/bibliography
  - caption: Reference
    chapters:
      - file: book/reference/api
      - file: book/reference/command
      - file: book/reference/formats
      - file: book/reference/performance
