"""Register readings (Zählerstände): the use between them, and the instalments that it sets off."""
