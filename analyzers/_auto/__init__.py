"""The default methods, built to keep their stated confidence under sequential stopping."""
