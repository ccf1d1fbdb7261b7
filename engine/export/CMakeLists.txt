twirl_stage(export AFTER twirl_results)
