"""Many files into a folder.

`plan` lists the tasks, `ledger` knows which are done, `pool` or `cluster` gives each of the others to
`task.perform`, and `run` ties them together.
"""
