"""Turning the files of statistical offices into an input folder."""
