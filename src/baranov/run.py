Run=None; new_run=lambda fit,*a: (fit,a[-1])
