"""Words that a simulator keeps for itself."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


SUBCIRCUIT = _words("gnd params")

# Functions, constants and element keywords that most simulators have.
_COMMON = _words("""
    abs acos acosh asin asinh atan atanh ceil cos cosh exp floor gnd int log log10 m max min pow sgn sin sinh sqrt
    tan tanh temp time
""")

# ngspice takes several of these as 0 without a message.
NGSPICE = _COMMON | _words("""
    agauss arctan aunif cur defined gauss hertz limit ln nint params pi poly pwr sqr table temper ternary_fcn unif
    value var vec vol
""")

# The other SPICE dialects keep ngspice's words too, so that `verify` can run their files.
HSPICE = NGSPICE | _words("""
    and db delay freq ground laplace nand noise nor npwl opamp or par pole ppwl pwl s scale sign transformer val
    vccap vccs vcr vcvs
""")

LTSPICE = NGSPICE | _words("""
    arccos arcsin atan2 boltz buf cbrt e echarge fabs flat freq hypot if inv k kelvin laplace mc planck pwrs q rand
    random round tbl u uramp
""")

PSPICE = NGSPICE | _words("""
    atan2 chebyshev ddt freq gmin if img laplace optional p pwrs r sdt stp text vt
""")

XYCE = NGSPICE | _words("""
    atan2 constctok ctok db ddt ddx dt fmod freq gmin if img inoise onoise ph pwrs r rand re sdt sign stp uramp vt
""")

SPECTRE = _COMMON | _words("""
    altergroup atan2 correlate else end ends export fmod for freq function global ground hypot ic if in include inline
    invisible library local march model nodeset parameters paramset plot print protect pwr real return save scale
    scalem section sens sign simulator statistics subckt tnom to truncate unprotect vary visible
    M_1_PI M_2_PI M_2_SQRTPI M_DEGPERRAD M_E M_LN10 M_LN2 M_LOG10E M_LOG2E M_PI M_PI_2 M_PI_4 M_SQRT1_2 M_SQRT2
    M_TWO_PI P_C P_CELSIUS0 P_EPS0 P_H P_K P_Q P_U0
""")

# Built into every simulator that hosts a module.
SOURCES = _words("cccs ccvs isource vccs vcvs vsource")

# Spectre's components and analyses, which share their name space with subcircuits and modules.
PRIMITIVES = SOURCES | _words("""
    ac alter balun bjt capacitor dc delay diode inductor info iprobe mtline mutual_inductor noise nport options
    paramtest port relay resistor set sp sweep switch tline tran transformer winding xf
    a2d assert bsource core d2a fourier r2
""")

# Keywords of Verilog-AMS, and the names that its standard disciplines declare.
VERILOG_A = _words("""
    above abs absdelay absdelta abstol ac_stim access acos acosh aliasparam always analog analysis and asin asinh
    assert assign atan atan2 atanh automatic begin branch buf bufif0 bufif1 case casex casez ceil cell cmos config
    connect connectmodule connectrules continuous cos cosh cross ddt ddt_nature ddx deassign default defparam design
    disable discipline discrete domain driver_update edge else end endcase endconfig endconnectrules enddiscipline
    endfunction endgenerate endmodule endnature endparamset endprimitive endspecify endtable endtask event exclude
    exp final_step flicker_noise floor flow for force forever fork from function generate genvar ground highz0 highz1
    hypot idt idt_nature idtmod if ifnone incdir include inf initial initial_step inout input instance integer join
    laplace_nd laplace_np laplace_zd laplace_zp large last_crossing liblist library limexp ln localparam log
    macromodule max medium merged min module nand nature negedge net_resolution nmos noise_table noise_table_log nor
    noshowcancelled not notif0 notif1 or output parameter paramset pmos posedge potential pow primitive pull0 pull1
    pulldown pullup pulsestyle_ondetect pulsestyle_onevent rcmos real realtime reg release repeat resolveto rnmos
    rpmos rtran rtranif0 rtranif1 scalared showcancelled signed sin sinh slew small specify specparam split sqrt
    string strong0 strong1 supply0 supply1 table tan tanh task time timer tran tranif0 tranif1 transition tri tri0
    tri1 triand trior trireg units unsigned use uwire vectored wait wand weak0 weak1 while white_noise wire wor wreal
    xnor xor zi_nd zi_np zi_zd zi_zp
    electrical voltage current magnetic thermal kinematic kinematic_v rotational rotational_omega logic ddiscrete
    Current Charge Voltage Flux Magneto_Motive_Force Temperature Power Position Velocity Acceleration Impulse Force
    Angle Angular_Velocity Angular_Acceleration Angular_Force
    I Q V Phi MMF Temp Pwr Pos Vel Acc Imp F Theta Omega Alpha Tau
""")

# What the simulator that hosts a module gives to every instance.
INSTANCE = _words("m temp dtemp dt")
