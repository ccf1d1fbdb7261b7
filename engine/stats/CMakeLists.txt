find_package(Boost REQUIRED)

twirl_stage(stats AFTER twirl_results)
target_link_libraries(twirl_stats PRIVATE Boost::headers)
