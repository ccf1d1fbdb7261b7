find_package(TBB REQUIRED)
find_package(Threads REQUIRED)

twirl_stage(run AFTER twirl_results)
target_link_libraries(twirl_run PRIVATE TBB::tbb Threads::Threads)

if(TWIRL_MPI)
  find_package(MPI COMPONENTS C)
  if(NOT MPI_C_FOUND)
    message(FATAL_ERROR "MPI was not found: install it (libopenmpi-dev), or set -DTWIRL_MPI=OFF")
  endif()
  target_link_libraries(twirl_run PRIVATE MPI::MPI_C)
  target_compile_definitions(twirl_run PRIVATE TWIRL_MPI OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
endif()
