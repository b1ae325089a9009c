# line 1: the config is empty
