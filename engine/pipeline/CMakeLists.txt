find_package(nlohmann_json REQUIRED)

twirl_stage(pipeline AFTER twirl_study nlohmann_json::nlohmann_json)
