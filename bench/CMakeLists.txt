find_package(benchmark REQUIRED)

# The baselines get the compiler's best for this very processor.
set(baseline_options -O3 -march=native -ffp-contract=fast)
add_executable(yardstick EXCLUDE_FROM_ALL yardstick.cpp)
target_compile_options(yardstick PRIVATE ${baseline_options})

add_library(twirl_bench STATIC EXCLUDE_FROM_ALL harness.cpp baselines.cpp limits.cpp)
target_link_libraries(twirl_bench PUBLIC twirl_export benchmark::benchmark)
target_compile_definitions(twirl_bench PRIVATE TWIRL_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
set_source_files_properties(baselines.cpp limits.cpp PROPERTIES COMPILE_OPTIONS "${baseline_options}")

add_executable(write_product EXCLUDE_FROM_ALL write_product.cpp)
target_link_libraries(write_product PRIVATE twirl_export)

add_custom_target(benchmarks DEPENDS yardstick write_product)
foreach(stage product pruner induction learner)
  add_executable(${stage}_bench EXCLUDE_FROM_ALL ${stage}_bench.cpp)
  target_link_libraries(${stage}_bench PRIVATE twirl_bench)
  add_dependencies(benchmarks ${stage}_bench)
endforeach()
