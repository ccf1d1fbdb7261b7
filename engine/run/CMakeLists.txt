twirl_stage(run AFTER twirl_results)
