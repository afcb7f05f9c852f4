"""Files in and out: tables as people save them, assessment files, run folders."""
