# conda env create -f environment.yml, then: conda activate gridpipe && pip install --no-deps .
name: gridpipe
channels: [conda-forge, bioconda, nodefaults]
dependencies:
  - python>=3.11
  - pip
  - annotated-types>=0.6
  - h5py>=3.11
  - jinja2>=3.1
  - lazy-loader>=0.4
  - matplotlib>=3.9
  - numba>=0.61
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2
  - pillow>=10.4
  - platformdirs>=4.2
  - psutil>=5.9
  - pyarrow>=17
  - pydantic>=2.9
  - pygments>=2.18
  - pymatreader>=1.0
  - pyyaml>=6.0
  - rich>=13.7
  - scikit-learn>=1.5
  - scipy>=1.13
  - shapely>=2.1
  - snakemake>=9.27,<10
  - threadpoolctl>=3.5
