twirl_stage(env AFTER twirl_verify)
