"""The routines, in a folder for each family. A routine's file has its Python twin, and then its contract.

Every array has the series on its first axis. Nothing here imports R or a pipeline.
"""
