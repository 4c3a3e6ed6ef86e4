"""The workspace: what arrived, what was done, and the runs.

what arrived     `arrivals`
what was done    `trips`, `loadings`
runs             `workspace`, `run_folder`, `snapshots`; a plan is `plan_folder`, `summary_file` and `case_folder`
looking at it    `views`, `query`, `verify`

All of them write through `files`, into a folder that `privacy` keeps shut.
"""
