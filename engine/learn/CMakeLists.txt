twirl_stage(learn AFTER twirl_env)
