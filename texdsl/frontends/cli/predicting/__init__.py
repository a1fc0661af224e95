"""The questions that `texdsl predict` answers. Each has a module, and `questions` chooses one."""
