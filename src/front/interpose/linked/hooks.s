# Each module has its own copy of these, so that its calls need no jump through the procedure linkage table.
.macro FUNCTION name
    .weak \name
    .hidden \name
    .type \name, @function
\name:
.endm

# Appends an access to the thread's journal (monitor/memory/leases/journal.rs), if that lists its page. rdi is the address.
.macro ACCESS name, writes, size
    .balign 64
    FUNCTION __tsan_\name\size
    FUNCTION __tsan_unaligned_\name\size
    .cfi_startproc
    mov rax, qword ptr [rip + __aerodrome_v1_gate@GOTTPOFF]
    mov r8, qword ptr fs:[rax]
    test r8, r8
    jz .Lunlisted\@
    mov rax, qword ptr [r8 + {JOURNAL}]
    test rax, rax
    jz .Lunlisted\@

    # The place is that of the first byte's page and the key that of the last byte's, so both must be one.
    mov rdx, rdi
    shr rdx, 12
    imul edx, edx, {STRIDE}
    shr edx, 22
    lea rcx, [rdi + \size - 1]
    or rcx, 4095
    cmp rcx, qword ptr [rax + 8 * rdx + {LISTED} + \writes * 8 * {PLACES}]
    jne .Lunlisted\@
    cmp qword ptr [rax + {LIMIT}], {SHORT}
    ja .Lskip_repeat\@

.Lappend\@:
    mov rdx, qword ptr [r8 + {USER_SITE}]
    test rdx, rdx
    cmovz rdx, qword ptr [rsp]
    movabs rcx, (4 * \size + \writes) << 48
    or rdx, rcx
    mov rcx, qword ptr [rax + {CURSOR}]
    mov qword ptr [rax + rcx + {ENTRIES}], rdi
    mov qword ptr [rax + rcx + {ENTRIES} + 8], rdx
    add rcx, 16
    mov qword ptr [rax + {CURSOR}], rcx
    cmp rcx, qword ptr [rax + {LIMIT}]
    jae .Lattend\@
    ret

# The runtime takes r8 too, as its fifth argument.
.Lunlisted\@:
    mov rsi, qword ptr [rsp]
    jmp qword ptr [rip + __aerodrome_v1_\name\size@GOTPCREL]

.Lskip_repeat\@:
    mov ecx, edi
    and ecx, 4095
    shl edx, 12
    or edx, ecx
    shr edx, 3
    and ecx, 7
    mov esi, (1 << \size) - 1
    shl esi, cl
    mov ecx, dword ptr [rax + rdx + {LOGGED} + \writes * 512 * {PLACES}]
    or esi, ecx
    cmp esi, ecx
    jne .Lnew\@
    # If a signal handler has just refilled the record of logged bytes, it has left the journal recalled.
    cmp qword ptr [rax + {LIMIT}], 0
    je .Lunlisted\@
    ret
.Lnew\@:
    mov dword ptr [rax + rdx + {LOGGED} + \writes * 512 * {PLACES}], esi
    jmp .Lappend\@

.Lattend\@:
    mov rsi, qword ptr [rsp]
    mov edx, \size
    mov ecx, \writes
    jmp qword ptr [rip + __aerodrome_v1_attend@GOTPCREL]
    .cfi_endproc
    .size __tsan_\name\size, . - __tsan_\name\size
.endm

.text
.irp size, 1, 2, 4, 8, 16
    ACCESS read, 0, \size
    ACCESS write, 1, \size
.endr

.macro CALL name, pc, stack
    .balign 32
    FUNCTION __tsan_func_\name
    .cfi_startproc
    mov \pc, qword ptr [rsp]
    lea \stack, [rsp + 8]
    jmp qword ptr [rip + __aerodrome_v1_\name@GOTPCREL]
    .cfi_endproc
    .size __tsan_func_\name, . - __tsan_func_\name
.endm
CALL entry, rsi, rdx
CALL exit, rdi, rsi

# Without this note the linker would drop the module's marks for control-flow protection. The hooks need no endbr64:
# the runtime has no such mark, so no process that loads it tracks indirect branches.
.section .note.gnu.property, "a", @note
    .balign 8
    .long 4, 16, 5
    .asciz "GNU"
    .long 0xc0000002, 4, 3, 0
.text
