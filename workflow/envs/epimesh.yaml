# For `--software-deployment-method conda`. It holds the libraries alone: see rules/session.smk.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - python-gmsh>=4.13
  - lightgbm>=4.5
  - numba>=0.61.2
  - numpy>=2.2
  - scipy>=1.15
  - pip
  - pip:
      - geopandas>=1.1
      - jinja2>=3.1
      - jsonschema>=4.18
      - matplotlib>=3.9
      - meshio>=5.3.5
      - pandas>=2.2
      - pyarrow>=19.0.1
      - pydantic>=2.12
      - pygmsh>=7.1
      - python-calamine>=0.3
      - pyyaml>=6.0
      - rasterio>=1.4
      - requests>=2.32
      - scikit-fem>=11
      - shapely>=2.2
      - tqdm>=4.66
      - urllib3>=2.6
