"""5G NR cores: stream stages that each work on one block, and take a new size with every one."""
