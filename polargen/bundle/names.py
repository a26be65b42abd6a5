"""Checking a bundle's name against every language that it appears in."""

import keyword
import re
import sys

from ..errors import InputError

_LONGEST = 64
# VHDL is the strictest: no leading, trailing or doubled underscore.
_IDENTIFIER = re.compile(r"[A-Za-z](_?[A-Za-z0-9])*")
_IMPORTED = {"amaranth", "numpy", "polargen", "example"}

_SYSTEMVERILOG = """
accept_on alias always always_comb always_ff always_latch and assert assign assume automatic before
begin bind bins binsof bit break buf bufif0 bufif1 byte case casex casez cell chandle checker class
clocking cmos config const constraint context continue cover covergroup coverpoint cross deassign
default defparam design disable dist do edge else end endcase endchecker endclass endclocking
endconfig endfunction endgenerate endgroup endinterface endmodule endpackage endprimitive endprogram
endproperty endsequence endspecify endtable endtask enum event eventually expect export extends
extern final first_match for force foreach forever fork forkjoin function generate genvar global
highz0 highz1 if iff ifnone ignore_bins illegal_bins implements implies import incdir include
initial inout input inside instance int integer interconnect interface intersect join join_any
join_none large let liblist library local localparam logic longint macromodule matches medium
modport module nand negedge nettype new nexttime nmos nor noshowcancelled not notif0 notif1 null or
output package packed parameter pmos posedge primitive priority program property protected pull0
pull1 pulldown pullup pulsestyle_ondetect pulsestyle_onevent pure rand randc randcase randsequence
rcmos real realtime ref reg reject_on release repeat restrict return rnmos rpmos rtran rtranif0
rtranif1 s_always s_eventually s_nexttime s_until s_until_with scalared sequence shortint shortreal
showcancelled signed small soft solve specify specparam static string strong strong0 strong1 struct
super supply0 supply1 sync_accept_on sync_reject_on table tagged task this throughout time
timeprecision timeunit tran tranif0 tranif1 tri tri0 tri1 triand trior trireg type typedef union
unique unique0 unsigned until until_with untyped use uwire var vectored virtual void wait wait_order
wand weak weak0 weak1 while wildcard wire with within wor xnor xor
"""
_VHDL = """
abs access after alias all and architecture array assert assume attribute begin block body buffer
bus case component configuration constant context cover default disconnect downto else elsif end
entity exit fairness file for force function generate generic group guarded if impure in inertial
inout is label library linkage literal loop map mod nand new next nor not null of on open or others
out package parameter port postponed procedure process property protected pure range record register
reject release rem report restrict return rol ror select sequence severity shared signal sla sll sra
srl strong subtype then to transport type unaffected units until use variable vmode vprop vunit wait
when while with xnor xor
"""


def is_identifier(text: object) -> bool:
    return isinstance(text, str) and _IDENTIFIER.fullmatch(text) is not None


def check_name(name: str, target: str) -> None:
    if not is_identifier(name) or len(name) > _LONGEST:
        raise InputError(
            f"the name {name!r} is no HDL identifier; use up to {_LONGEST} letters, digits and "
            "single underscores, starting with a letter and not ending in an underscore"
        )
    if name in _SYSTEMVERILOG.split() or name.lower() in _VHDL.split():
        raise InputError(f"the name {name!r} is an HDL keyword; choose another, like polar_{name}")
    is_taken = keyword.iskeyword(name) or name in sys.stdlib_module_names or name in _IMPORTED
    if target == "amaranth" and is_taken:
        raise InputError(f"Python could not import the name {name!r}; try polar_{name}")
