"""The steps of pyrlt's pipelines, one by one, with data frames in and out and the cross-check on."""

__all__: list[str] = []
