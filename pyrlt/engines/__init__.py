"""The contract between the pipelines and the routines, and the engines that fulfil it."""
