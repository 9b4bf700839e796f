"""The bias tests on a model's runs or a file's columns, in bounded memory."""

from steadysim._bias_check.sources import check_file, check_model, kept_data_tests

__all__ = ["check_file", "check_model", "kept_data_tests"]
