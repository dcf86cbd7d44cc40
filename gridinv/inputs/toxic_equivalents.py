"""The WHO 2005 toxic equivalency factors of the 12 dioxin-like PCBs, relative to 2,3,7,8-TCDD.

They were set in Van den Berg et al. (2006), Toxicological Sciences 93, 223-241,
doi:10.1093/toxsci/kfl055. The values were checked against secondary sources, not that paper's table:
BenchChem's summary of it (benchchem.com/de/product/b1202036) for all but PCB 77, and the shares of
mass and of TEQ in section 3.2 of Li et al. (2023), "Temporal and spatial variations in atmospheric
unintentional PCB emissions in Chinese mainland from 1960 to 2019", for PCB 77, 105, 118, 126 and 169.
"""

WHO_2005: dict[str, float] = {
    # Non-ortho
    "PCB 77": 0.0001,
    "PCB 81": 0.0003,
    "PCB 126": 0.1,
    "PCB 169": 0.03,
    # Mono-ortho
    "PCB 105": 0.00003,
    "PCB 114": 0.00003,
    "PCB 118": 0.00003,
    "PCB 123": 0.00003,
    "PCB 156": 0.00003,
    "PCB 157": 0.00003,
    "PCB 167": 0.00003,
    "PCB 189": 0.00003,
}
