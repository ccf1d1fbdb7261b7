find_package(hwy REQUIRED)
find_package(OpenMP REQUIRED COMPONENTS CXX)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(twirl_kernels STATIC ${sources})
target_include_directories(twirl_kernels PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
target_link_libraries(twirl_kernels PUBLIC hwy::hwy OpenMP::OpenMP_CXX)
if(TWIRL_SANITIZE)
  target_compile_options(twirl_kernels PRIVATE -O1)  # vector code crawls without it
endif()

# Intel's Skylake family runs a loop more slowly if one of its jumps crosses a 32-byte boundary.
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-Wa,-mbranches-within-32B-boundaries TWIRL_ALIGN_JUMPS)
if(TWIRL_ALIGN_JUMPS)
  target_compile_options(twirl_kernels PRIVATE -Wa,-mbranches-within-32B-boundaries)
endif()
