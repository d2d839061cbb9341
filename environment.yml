# conda env create --file environment.yml && conda activate ecglab && python run_all.py
name: ecglab
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .[test]
