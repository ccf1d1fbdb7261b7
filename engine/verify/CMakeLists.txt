twirl_stage(verify AFTER twirl_shield)
