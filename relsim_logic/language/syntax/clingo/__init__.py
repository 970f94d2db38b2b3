"""The stratified core of the language of clingo."""
