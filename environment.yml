# Everything that builds and tests twirl without root, from conda-forge: see docs/install.md.
name: twirl
channels:
  - conda-forge
  - nodefaults
dependencies:
  - binutils
  - c-compiler
  - cxx-compiler
  - cmake
  - ninja
  - cli11
  - fmt
  - hdf5=*=nompi*
  - libboost-devel
  - libhwy
  - libpng
  - mpich
  - nlohmann_json
  - tbb-devel
  - tomlplusplus
  - xxhash
  - yaml-cpp
  - zlib
  # For the tests only.
  - gmock
  - gtest
  - rapidcheck
  - h5netcdf
  - h5py
  - pytest
  - xarray
