	.file	"<string>"
	.section	.rodata.cst32,"aM",@progbits,32
	.p2align	5, 0x0
.LCPI0_0:
	.long	0
	.long	1
	.long	2
	.long	3
	.long	4
	.long	5
	.long	6
	.long	7
	.section	.rodata.cst4,"aM",@progbits,4
	.p2align	2, 0x0
.LCPI0_1:
	.long	0x40800000
.LCPI0_2:
	.long	0x40000000
.LCPI0_3:
	.long	0x41000000
	.section	.ltext,"axl",@progbits
	.globl	kernel
	.p2align	4
	.type	kernel,@function
kernel:
	.cfi_startproc
	pushq	%rbp
	.cfi_def_cfa_offset 16
	.cfi_offset %rbp, -16
	movq	%rsp, %rbp
	.cfi_def_cfa_register %rbp
	pushq	%r15
	pushq	%r14
	pushq	%r13
	pushq	%r12
	pushq	%rbx
	andq	$-64, %rsp
	subq	$222592, %rsp
	.cfi_offset %rbx, -56
	.cfi_offset %r12, -48
	.cfi_offset %r13, -40
	.cfi_offset %r14, -32
	.cfi_offset %r15, -24
	movq	32(%rdi), %rax
	movq	%rdi, 296(%rsp)
	movq	8(%rdi), %rcx
	movq	16(%rdi), %r13
	movq	24(%rdi), %r8
	movq	40(%rdi), %r15
	movq	48(%rdi), %r9
	movq	72(%rdi), %rdx
	movq	80(%rdi), %r10
	movq	88(%rdi), %rsi
	movq	176(%rdi), %r14
	movq	%rax, 160(%rsp)
	movq	56(%rdi), %rax
	movq	%rax, 128(%rsp)
	movq	64(%rdi), %rax
	movq	%rax, 336(%rsp)
	movq	96(%rdi), %rax
	movq	%rax, 48(%rsp)
	movq	104(%rdi), %rax
	movq	%rax, 168(%rsp)
	movq	112(%rdi), %rax
	movq	%rax, 16(%rsp)
	movq	120(%rdi), %rax
	movq	%rax, 40(%rsp)
	movq	128(%rdi), %rax
	movq	%rax, 120(%rsp)
	movq	144(%rdi), %rax
	movq	%rax, 376(%rsp)
	movq	152(%rdi), %rax
	movq	%rax, 32(%rsp)
	movq	184(%rdi), %rax
	movq	%rax, 152(%rsp)
	movq	208(%rdi), %rax
	movq	%rax, 368(%rsp)
	movq	216(%rdi), %rax
	movq	%rax, 136(%rsp)
	movl	$1, %eax
	lock		xaddq	%rax, (%rdi)
	movq	%rcx, 288(%rsp)
	cmpq	%rcx, %rax
	jge	.LBB0_60
	movq	%rdx, %rdi
	movabsq	$.LCPI0_0, %r11
	movabsq	$.LCPI0_1, %rdx
	addq	$448, 32(%rsp)
	shrq	$2, %r10
	shrq	$2, %rdi
	shlq	$2, 48(%rsp)
	shlq	$2, 168(%rsp)
	leaq	(,%r14,4), %rcx
	shlq	$5, %r14
	movq	%r13, 56(%rsp)
	movq	%r15, 24(%rsp)
	movq	%rsi, 312(%rsp)
	movq	%r8, 184(%rsp)
	movq	%r9, 176(%rsp)
	vmovdqa	(%r11), %ymm1
	vbroadcastss	(%rdx), %ymm2
	imulq	%r10, %rdi
	movq	%r10, 320(%rsp)
	movq	%r14, 304(%rsp)
	movq	%rcx, 144(%rsp)
	movq	%rdi, 328(%rsp)
	vmovdqa	%ymm1, 576(%rsp)
	vmovaps	%ymm2, 608(%rsp)
	jmp	.LBB0_3
	.p2align	4
.LBB0_2:
	movq	296(%rsp), %rcx
	movl	$1, %eax
	lock		xaddq	%rax, (%rcx)
	cmpq	288(%rsp), %rax
	jge	.LBB0_60
.LBB0_3:
	shlq	$4, %rax
	movq	%rdi, %rcx
	leaq	(%rax,%rax,2), %r11
	movl	$48, %eax
	subq	%r11, %rcx
	cmpq	$48, %rcx
	cmovgeq	%rax, %rcx
	movq	%rcx, 344(%rsp)
	testq	%rcx, %rcx
	jle	.LBB0_2
	xorl	%eax, %eax
	jmp	.LBB0_5
	.p2align	4
.LBB0_55:
	movq	352(%rsp), %rax
	movq	360(%rsp), %r11
	movq	24(%rsp), %r15
	movq	328(%rsp), %rdi
	movq	320(%rsp), %r10
	addq	$6, %rax
	addq	$6, %r11
	cmpq	344(%rsp), %rax
	jge	.LBB0_2
.LBB0_5:
	leaq	648(%rsp), %rcx
	xorl	%esi, %esi
	movq	%rax, 352(%rsp)
	jmp	.LBB0_6
	.p2align	4
.LBB0_7:
	xorl	%edx, %edx
	divl	%r10d
.LBB0_10:
	shlq	$2, %rax
	shlq	$2, %rdx
	incq	%rsi
	movq	%rax, -8(%rcx)
	movq	%rdx, (%rcx)
	addq	$16, %rcx
	cmpq	$6, %rsi
	jge	.LBB0_11
.LBB0_6:
	leaq	(%r11,%rsi), %rdx
	leaq	-1(%rdi), %rax
	cmpq	%rax, %rdx
	cmovlq	%rdx, %rax
	movq	%rax, %rdx
	orq	%r10, %rdx
	shrq	$32, %rdx
	testq	%rdx, %rdx
	je	.LBB0_7
	je	.LBB0_7
	xorl	%edx, %edx
	divq	%r10
	jmp	.LBB0_10
	.p2align	4
.LBB0_11:
	cmpq	$0, 16(%rsp)
	movq	%r11, 360(%rsp)
	jle	.LBB0_28
	vmovdqa	576(%rsp), %ymm1
	vmovaps	608(%rsp), %ymm12
	leaq	2304(%rsp), %rax
	xorl	%edx, %edx
	movq	%rax, 448(%rsp)
	jmp	.LBB0_13
	.p2align	4
.LBB0_18:
	addq	$32, 448(%rsp)
	incq	%rdx
	cmpq	$6, %rdx
	jge	.LBB0_19
.LBB0_13:
	movq	%rdx, %rax
	shlq	$4, %rax
	movq	160(%rsp), %rcx
	movq	648(%rsp,%rax), %r13
	leaq	-1(%rcx), %r11
	cmpq	%r11, %r13
	leaq	1(%r13), %rdi
	movq	%r11, %rcx
	leaq	2(%r13), %rsi
	cmovlq	%r13, %rcx
	cmpq	%r11, %rdi
	cmovgeq	%r11, %rdi
	cmpq	%r11, %rsi
	movq	%rcx, 192(%rsp)
	movq	%rdi, 256(%rsp)
	cmovgeq	%r11, %rsi
	leaq	3(%r13), %rdi
	cmpq	%r11, %rdi
	movq	%rsi, 224(%rsp)
	leaq	4(%r13), %rsi
	cmovgeq	%r11, %rdi
	cmpq	%r11, %rsi
	cmovgeq	%r11, %rsi
	addq	$5, %r13
	movq	%rdi, 416(%rsp)
	cmpq	%r11, %r13
	movq	%rsi, 384(%rsp)
	cmovgeq	%r11, %r13
	testq	%r15, %r15
	jle	.LBB0_18
	movq	640(%rsp,%rax), %r8
	movq	128(%rsp), %rax
	movq	256(%rsp), %rdi
	movq	224(%rsp), %rsi
	movq	192(%rsp), %rcx
	xorl	%ebx, %ebx
	movq	%rdx, 480(%rsp)
	imulq	%rax, %rdi
	imulq	%rax, %rsi
	imulq	%rax, %rcx
	imulq	%rax, %r13
	movq	%rdi, 256(%rsp)
	movq	416(%rsp), %rdi
	movq	%rsi, 224(%rsp)
	movq	384(%rsp), %rsi
	movq	%rcx, 192(%rsp)
	imulq	%rax, %rdi
	imulq	%rax, %rsi
	movq	%rdi, 416(%rsp)
	movq	%rsi, 384(%rsp)
	.p2align	4
.LBB0_15:
	movq	448(%rsp), %rcx
	movq	%rbx, %rax
	shrq	$3, %rax
	subl	%ebx, %r15d
	movq	184(%rsp), %rdi
	movq	176(%rsp), %rsi
	movq	192(%rsp), %r9
	movq	256(%rsp), %r10
	movq	224(%rsp), %r11
	movq	416(%rsp), %r14
	vmovd	%r15d, %xmm0
	imulq	$6912, %rax, %rax
	movq	384(%rsp), %r15
	vpbroadcastd	%xmm0, %ymm0
	leaq	(%rcx,%rax), %r12
	leaq	1344(%rsp,%rax), %rax
	movq	%rax, 64(%rsp)
	xorl	%eax, %eax
	.p2align	4
.LBB0_16:
	leaq	(%r8,%rax), %rcx
	movq	%r8, %rdx
	movq	%r13, %r8
	leaq	-1(%rdi), %r13
	vpcmpgtd	%ymm1, %ymm0, %ymm2
	vmovaps	%ymm12, %ymm9
	vmovaps	%ymm12, %ymm8
	cmpq	%r13, %rcx
	cmovlq	%rcx, %r13
	movq	56(%rsp), %rcx
	incq	%rax
	imulq	%rsi, %r13
	leaq	(%rcx,%r13,4), %rcx
	leaq	(%rcx,%r9,4), %r13
	vmaskmovps	(%r13,%rbx,4), %ymm2, %ymm3
	leaq	(%rcx,%r10,4), %r13
	vmaskmovps	(%r13,%rbx,4), %ymm2, %ymm4
	leaq	(%rcx,%r11,4), %r13
	vmaskmovps	(%r13,%rbx,4), %ymm2, %ymm5
	leaq	(%rcx,%r14,4), %r13
	vmaskmovps	(%r13,%rbx,4), %ymm2, %ymm6
	leaq	(%rcx,%r15,4), %r13
	vmaskmovps	(%r13,%rbx,4), %ymm2, %ymm7
	movq	%r8, %r13
	leaq	(%rcx,%r13,4), %rcx
	movq	%rdx, %r8
	vmaskmovps	(%rcx,%rbx,4), %ymm2, %ymm2
	vsubps	%ymm5, %ymm3, %ymm3
	vfnmadd213ps	%ymm6, %ymm4, %ymm9
	vsubps	%ymm4, %ymm6, %ymm4
	vfnmadd213ps	%ymm7, %ymm5, %ymm8
	vsubps	%ymm5, %ymm7, %ymm7
	vaddps	%ymm4, %ymm4, %ymm11
	vsubps	%ymm6, %ymm2, %ymm2
	vfmadd213ps	%ymm7, %ymm12, %ymm3
	vaddps	%ymm9, %ymm8, %ymm5
	vaddps	%ymm7, %ymm11, %ymm10
	vsubps	%ymm9, %ymm8, %ymm8
	vsubps	%ymm11, %ymm7, %ymm7
	vfnmadd231ps	%ymm4, %ymm12, %ymm2
	vmovups	%ymm3, -960(%r12)
	vmovups	%ymm5, -768(%r12)
	vmovups	%ymm8, -576(%r12)
	vmovups	%ymm10, -384(%r12)
	vmovups	%ymm7, -192(%r12)
	vmovups	%ymm2, (%r12)
	addq	$1152, %r12
	cmpq	$6, %rax
	jl	.LBB0_16
	movq	480(%rsp), %rdx
	movq	64(%rsp), %rax
	vmovaps	%ymm12, %ymm6
	vmovaps	%ymm12, %ymm7
	movq	24(%rsp), %r15
	addq	$8, %rbx
	movq	%rdx, %r12
	shlq	$5, %r12
	vmovups	1152(%rax,%r12), %ymm0
	vmovups	3456(%rax,%r12), %ymm3
	vmovups	2304(%rax,%r12), %ymm2
	vmovups	4608(%rax,%r12), %ymm4
	vmovups	5760(%rax,%r12), %ymm5
	vmovups	(%rax,%r12), %ymm9
	vmovups	192(%rax,%r12), %ymm10
	vfnmadd213ps	%ymm4, %ymm2, %ymm6
	vfnmadd213ps	%ymm3, %ymm0, %ymm7
	vsubps	%ymm0, %ymm3, %ymm8
	vsubps	%ymm3, %ymm5, %ymm3
	vsubps	%ymm2, %ymm4, %ymm4
	vsubps	%ymm2, %ymm9, %ymm2
	vmovups	384(%rax,%r12), %ymm0
	vfmadd213ps	%ymm4, %ymm12, %ymm2
	vfnmadd231ps	%ymm8, %ymm12, %ymm3
	vaddps	%ymm7, %ymm6, %ymm9
	vsubps	%ymm7, %ymm6, %ymm6
	vaddps	%ymm8, %ymm8, %ymm7
	vmovaps	%ymm12, %ymm8
	vaddps	%ymm7, %ymm4, %ymm11
	vsubps	%ymm7, %ymm4, %ymm4
	vmovups	%ymm2, (%rax,%r12)
	vmovups	%ymm9, 1152(%rax,%r12)
	vmovups	%ymm6, 2304(%rax,%r12)
	vmovaps	%ymm12, %ymm7
	vmovups	%ymm11, 3456(%rax,%r12)
	vmovups	%ymm4, 4608(%rax,%r12)
	vmovups	%ymm3, 5760(%rax,%r12)
	vmovups	1344(%rax,%r12), %ymm2
	vmovups	3648(%rax,%r12), %ymm4
	vmovups	2496(%rax,%r12), %ymm3
	vmovups	4800(%rax,%r12), %ymm5
	vmovups	5952(%rax,%r12), %ymm6
	vfnmadd213ps	%ymm5, %ymm3, %ymm7
	vfnmadd213ps	%ymm4, %ymm2, %ymm8
	vsubps	%ymm2, %ymm4, %ymm2
	vsubps	%ymm4, %ymm6, %ymm4
	vsubps	%ymm3, %ymm5, %ymm5
	vsubps	%ymm3, %ymm10, %ymm3
	vfmadd213ps	%ymm5, %ymm12, %ymm3
	vfnmadd231ps	%ymm2, %ymm12, %ymm4
	vaddps	%ymm7, %ymm8, %ymm9
	vsubps	%ymm8, %ymm7, %ymm7
	vaddps	%ymm2, %ymm2, %ymm8
	vaddps	%ymm5, %ymm8, %ymm10
	vsubps	%ymm8, %ymm5, %ymm5
	vmovups	%ymm3, 192(%rax,%r12)
	vmovups	%ymm9, 1344(%rax,%r12)
	vmovups	%ymm7, 2496(%rax,%r12)
	vmovaps	%ymm12, %ymm7
	vmovaps	%ymm12, %ymm8
	vmovups	%ymm10, 3648(%rax,%r12)
	vmovups	%ymm5, 4800(%rax,%r12)
	vmovups	%ymm4, 5952(%rax,%r12)
	vmovups	2688(%rax,%r12), %ymm3
	vmovups	4992(%rax,%r12), %ymm5
	vmovups	1536(%rax,%r12), %ymm2
	vmovups	3840(%rax,%r12), %ymm4
	vmovups	6144(%rax,%r12), %ymm6
	vfnmadd213ps	%ymm5, %ymm3, %ymm7
	vfnmadd213ps	%ymm4, %ymm2, %ymm8
	vsubps	%ymm2, %ymm4, %ymm2
	vsubps	%ymm4, %ymm6, %ymm4
	vsubps	%ymm3, %ymm5, %ymm5
	vsubps	%ymm3, %ymm0, %ymm0
	vfmadd213ps	%ymm5, %ymm12, %ymm0
	vfnmadd231ps	%ymm2, %ymm12, %ymm4
	vaddps	%ymm7, %ymm8, %ymm3
	vsubps	%ymm8, %ymm7, %ymm7
	vaddps	%ymm2, %ymm2, %ymm8
	vaddps	%ymm5, %ymm8, %ymm9
	vsubps	%ymm8, %ymm5, %ymm5
	vmovups	%ymm0, 384(%rax,%r12)
	vmovups	%ymm3, 1536(%rax,%r12)
	vmovups	%ymm7, 2688(%rax,%r12)
	vmovaps	%ymm12, %ymm7
	vmovaps	%ymm12, %ymm8
	vmovups	%ymm9, 3840(%rax,%r12)
	vmovups	%ymm5, 4992(%rax,%r12)
	vmovups	%ymm4, 6144(%rax,%r12)
	vmovups	1728(%rax,%r12), %ymm2
	vmovups	4032(%rax,%r12), %ymm4
	vmovups	2880(%rax,%r12), %ymm3
	vmovups	5184(%rax,%r12), %ymm5
	vmovups	576(%rax,%r12), %ymm0
	vmovups	6336(%rax,%r12), %ymm6
	vfnmadd213ps	%ymm5, %ymm3, %ymm7
	vfnmadd213ps	%ymm4, %ymm2, %ymm8
	vsubps	%ymm2, %ymm4, %ymm2
	vsubps	%ymm4, %ymm6, %ymm4
	vsubps	%ymm3, %ymm5, %ymm5
	vsubps	%ymm3, %ymm0, %ymm0
	vfmadd213ps	%ymm5, %ymm12, %ymm0
	vfnmadd231ps	%ymm2, %ymm12, %ymm4
	vaddps	%ymm7, %ymm8, %ymm3
	vsubps	%ymm8, %ymm7, %ymm7
	vaddps	%ymm2, %ymm2, %ymm8
	vaddps	%ymm5, %ymm8, %ymm9
	vsubps	%ymm8, %ymm5, %ymm5
	vmovups	%ymm0, 576(%rax,%r12)
	vmovups	%ymm3, 1728(%rax,%r12)
	vmovups	%ymm7, 2880(%rax,%r12)
	vmovaps	%ymm12, %ymm7
	vmovaps	%ymm12, %ymm8
	vmovups	%ymm9, 4032(%rax,%r12)
	vmovups	%ymm5, 5184(%rax,%r12)
	vmovups	%ymm4, 6336(%rax,%r12)
	vmovups	1920(%rax,%r12), %ymm2
	vmovups	4224(%rax,%r12), %ymm4
	vmovups	3072(%rax,%r12), %ymm3
	vmovups	5376(%rax,%r12), %ymm5
	vmovups	768(%rax,%r12), %ymm0
	vmovups	6528(%rax,%r12), %ymm6
	vfnmadd213ps	%ymm5, %ymm3, %ymm7
	vfnmadd213ps	%ymm4, %ymm2, %ymm8
	vsubps	%ymm2, %ymm4, %ymm2
	vsubps	%ymm4, %ymm6, %ymm4
	vsubps	%ymm3, %ymm5, %ymm5
	vsubps	%ymm3, %ymm0, %ymm0
	vfmadd213ps	%ymm5, %ymm12, %ymm0
	vfnmadd231ps	%ymm2, %ymm12, %ymm4
	vaddps	%ymm7, %ymm8, %ymm3
	vsubps	%ymm8, %ymm7, %ymm7
	vaddps	%ymm2, %ymm2, %ymm8
	vaddps	%ymm5, %ymm8, %ymm9
	vsubps	%ymm8, %ymm5, %ymm5
	vmovups	%ymm0, 768(%rax,%r12)
	vmovups	%ymm3, 1920(%rax,%r12)
	vmovups	%ymm7, 3072(%rax,%r12)
	vmovaps	%ymm12, %ymm8
	vmovaps	%ymm12, %ymm7
	vmovups	%ymm9, 4224(%rax,%r12)
	vmovups	%ymm5, 5376(%rax,%r12)
	vmovups	%ymm4, 6528(%rax,%r12)
	vmovups	2112(%rax,%r12), %ymm2
	vmovups	4416(%rax,%r12), %ymm4
	vmovups	960(%rax,%r12), %ymm0
	vmovups	3264(%rax,%r12), %ymm3
	vmovups	5568(%rax,%r12), %ymm5
	vmovups	6720(%rax,%r12), %ymm6
	vfnmadd213ps	%ymm4, %ymm2, %ymm8
	vsubps	%ymm2, %ymm4, %ymm2
	vsubps	%ymm4, %ymm6, %ymm4
	vfnmadd213ps	%ymm5, %ymm3, %ymm7
	vsubps	%ymm3, %ymm5, %ymm5
	vsubps	%ymm3, %ymm0, %ymm0
	vaddps	%ymm2, %ymm2, %ymm10
	vfmadd213ps	%ymm5, %ymm12, %ymm0
	vfnmadd231ps	%ymm2, %ymm12, %ymm4
	vaddps	%ymm7, %ymm8, %ymm3
	vsubps	%ymm8, %ymm7, %ymm7
	vaddps	%ymm5, %ymm10, %ymm9
	vsubps	%ymm10, %ymm5, %ymm5
	vmovups	%ymm0, 960(%rax,%r12)
	vmovups	%ymm3, 2112(%rax,%r12)
	vmovups	%ymm7, 3264(%rax,%r12)
	vmovups	%ymm9, 4416(%rax,%r12)
	vmovups	%ymm5, 5568(%rax,%r12)
	vmovups	%ymm4, 6720(%rax,%r12)
	cmpq	%r15, %rbx
	jl	.LBB0_15
	jmp	.LBB0_18
	.p2align	4
.LBB0_19:
	movq	40(%rsp), %rcx
	movq	304(%rsp), %r14
	movq	56(%rsp), %r13
	leaq	1532(%rsp), %r9
	movabsq	$.LCPI0_2, %r11
	xorl	%r15d, %r15d
	movq	8(%rcx), %rax
	movq	(%rcx), %rdi
	movq	16(%rcx), %rdx
	movq	%r14, %rcx
	movq	%r14, %r10
	imulq	144(%rsp), %rdi
	addq	32(%rsp), %rdi
	imulq	%rax, %rcx
	imulq	%rdx, %r10
	imulq	%rdx, %rcx
	movq	%rcx, 64(%rsp)
	jmp	.LBB0_20
	.p2align	4
.LBB0_26:
	addq	64(%rsp), %rdi
	incq	%r15
	addq	$192, %r9
	cmpq	$36, %r15
	jge	.LBB0_27
.LBB0_20:
	testq	%rax, %rax
	jle	.LBB0_26
	movq	%rdi, %rcx
	xorl	%r12d, %r12d
	jmp	.LBB0_22
	.p2align	4
.LBB0_25:
	imulq	$13824, %r12, %rsi
	leaq	(%r15,%r15,2), %r8
	incq	%r12
	addq	%r10, %rcx
	shlq	$6, %r8
	leaq	111936(%rsp,%rsi), %rsi
	vmovups	%ymm6, (%r8,%rsi)
	vmovups	%ymm13, 6912(%r8,%rsi)
	vmovups	%ymm11, 32(%r8,%rsi)
	vmovups	%ymm12, 6944(%r8,%rsi)
	vmovups	%ymm9, 64(%r8,%rsi)
	vmovups	%ymm10, 6976(%r8,%rsi)
	vmovups	%ymm7, 96(%r8,%rsi)
	vmovups	%ymm8, 7008(%r8,%rsi)
	vmovups	%ymm4, 128(%r8,%rsi)
	vmovups	%ymm5, 7040(%r8,%rsi)
	vmovups	%ymm2, 160(%r8,%rsi)
	vmovups	%ymm3, 7072(%r8,%rsi)
	cmpq	%rax, %r12
	jge	.LBB0_26
.LBB0_22:
	vxorps	%xmm2, %xmm2, %xmm2
	vxorps	%xmm3, %xmm3, %xmm3
	vxorps	%xmm4, %xmm4, %xmm4
	vxorps	%xmm5, %xmm5, %xmm5
	vxorps	%xmm7, %xmm7, %xmm7
	vxorps	%xmm8, %xmm8, %xmm8
	vxorps	%xmm9, %xmm9, %xmm9
	vxorps	%xmm10, %xmm10, %xmm10
	vxorps	%xmm11, %xmm11, %xmm11
	vxorps	%xmm12, %xmm12, %xmm12
	vxorps	%xmm6, %xmm6, %xmm6
	vxorps	%xmm13, %xmm13, %xmm13
	testq	%rdx, %rdx
	jle	.LBB0_25
	movq	%r9, %rbx
	movq	%rcx, %rsi
	xorl	%r8d, %r8d
	.p2align	4
.LBB0_24:
	vbroadcastss	-188(%rbx), %ymm14
	vmovups	-448(%rsi), %ymm15
	vmovups	-416(%rsi), %ymm1
	vmovups	-384(%rsi), %ymm0
	incq	%r8
	vfmadd231ps	%ymm14, %ymm15, %ymm6
	vfmadd231ps	%ymm14, %ymm1, %ymm13
	vbroadcastss	-156(%rbx), %ymm14
	vfmadd231ps	%ymm14, %ymm15, %ymm11
	vfmadd231ps	%ymm14, %ymm1, %ymm12
	vbroadcastss	-124(%rbx), %ymm14
	vfmadd231ps	%ymm14, %ymm15, %ymm9
	vfmadd231ps	%ymm14, %ymm1, %ymm10
	vbroadcastss	-92(%rbx), %ymm14
	vfmadd231ps	%ymm14, %ymm15, %ymm7
	vfmadd231ps	%ymm14, %ymm1, %ymm8
	vbroadcastss	-60(%rbx), %ymm14
	vfmadd231ps	%ymm14, %ymm15, %ymm4
	vfmadd231ps	%ymm14, %ymm1, %ymm5
	vbroadcastss	-28(%rbx), %ymm14
	vfmadd231ps	%ymm15, %ymm14, %ymm2
	vfmadd231ps	%ymm14, %ymm1, %ymm3
	vbroadcastss	-184(%rbx), %ymm1
	vmovups	-352(%rsi), %ymm15
	vbroadcastss	-180(%rbx), %ymm14
	vfmadd231ps	%ymm1, %ymm15, %ymm13
	vfmadd231ps	%ymm1, %ymm0, %ymm6
	vbroadcastss	-152(%rbx), %ymm1
	vfmadd231ps	%ymm1, %ymm15, %ymm12
	vfmadd231ps	%ymm1, %ymm0, %ymm11
	vbroadcastss	-120(%rbx), %ymm1
	vfmadd231ps	%ymm1, %ymm15, %ymm10
	vfmadd231ps	%ymm1, %ymm0, %ymm9
	vbroadcastss	-88(%rbx), %ymm1
	vfmadd231ps	%ymm1, %ymm15, %ymm8
	vfmadd231ps	%ymm1, %ymm0, %ymm7
	vbroadcastss	-56(%rbx), %ymm1
	vfmadd231ps	%ymm1, %ymm15, %ymm5
	vfmadd231ps	%ymm1, %ymm0, %ymm4
	vbroadcastss	-24(%rbx), %ymm1
	vfmadd231ps	%ymm1, %ymm0, %ymm2
	vfmadd231ps	%ymm15, %ymm1, %ymm3
	vmovups	-288(%rsi), %ymm0
	vmovups	-320(%rsi), %ymm1
	vfmadd231ps	%ymm14, %ymm1, %ymm6
	vfmadd231ps	%ymm14, %ymm0, %ymm13
	vbroadcastss	-148(%rbx), %ymm14
	vfmadd231ps	%ymm14, %ymm1, %ymm11
	vfmadd231ps	%ymm14, %ymm0, %ymm12
	vbroadcastss	-116(%rbx), %ymm14
	vfmadd231ps	%ymm14, %ymm1, %ymm9
	vfmadd231ps	%ymm14, %ymm0, %ymm10
	vbroadcastss	-84(%rbx), %ymm14
	vfmadd231ps	%ymm14, %ymm1, %ymm7
	vfmadd231ps	%ymm14, %ymm0, %ymm8
	vbroadcastss	-52(%rbx), %ymm14
	vfmadd231ps	%ymm14, %ymm1, %ymm4
	vfmadd231ps	%ymm14, %ymm0, %ymm5
	vbroadcastss	-20(%rbx), %ymm14
	vfmadd231ps	%ymm1, %ymm14, %ymm2
	vfmadd231ps	%ymm14, %ymm0, %ymm3
	vmovups	-256(%rsi), %ymm0
	vbroadcastss	-176(%rbx), %ymm14
	vmovups	-224(%rsi), %ymm1
	vfmadd231ps	%ymm14, %ymm1, %ymm13
	vfmadd231ps	%ymm14, %ymm0, %ymm6
	vbroadcastss	-144(%rbx), %ymm14
	vfmadd231ps	%ymm14, %ymm1, %ymm12
	vfmadd231ps	%ymm14, %ymm0, %ymm11
	vbroadcastss	-112(%rbx), %ymm14
	vfmadd231ps	%ymm14, %ymm1, %ymm10
	vfmadd231ps	%ymm14, %ymm0, %ymm9
	vbroadcastss	-80(%rbx), %ymm14
	vfmadd231ps	%ymm14, %ymm1, %ymm8
	vfmadd231ps	%ymm14, %ymm0, %ymm7
	vbroadcastss	-48(%rbx), %ymm14
	vfmadd231ps	%ymm14, %ymm1, %ymm5
	vfmadd231ps	%ymm14, %ymm0, %ymm4
	vbroadcastss	-16(%rbx), %ymm14
	vfmadd231ps	%ymm1, %ymm14, %ymm3
	vfmadd231ps	%ymm14, %ymm0, %ymm2
	vmovups	-160(%rsi), %ymm0
	vbroadcastss	-172(%rbx), %ymm14
	vmovups	-192(%rsi), %ymm1
	vfmadd231ps	%ymm14, %ymm1, %ymm6
	vfmadd231ps	%ymm14, %ymm0, %ymm13
	vbroadcastss	-140(%rbx), %ymm14
	vfmadd231ps	%ymm14, %ymm1, %ymm11
	vfmadd231ps	%ymm14, %ymm0, %ymm12
	vbroadcastss	-108(%rbx), %ymm14
	vfmadd231ps	%ymm14, %ymm1, %ymm9
	vfmadd231ps	%ymm14, %ymm0, %ymm10
	vbroadcastss	-76(%rbx), %ymm14
	vfmadd231ps	%ymm14, %ymm1, %ymm7
	vfmadd231ps	%ymm14, %ymm0, %ymm8
	vbroadcastss	-44(%rbx), %ymm14
	vfmadd231ps	%ymm14, %ymm1, %ymm4
	vfmadd231ps	%ymm14, %ymm0, %ymm5
	vbroadcastss	-12(%rbx), %ymm14
	vfmadd231ps	%ymm1, %ymm14, %ymm2
	vfmadd231ps	%ymm14, %ymm0, %ymm3
	vmovups	-128(%rsi), %ymm0
	vbroadcastss	-168(%rbx), %ymm14
	vmovups	-96(%rsi), %ymm1
	vfmadd231ps	%ymm14, %ymm1, %ymm13
	vfmadd231ps	%ymm14, %ymm0, %ymm6
	vbroadcastss	-136(%rbx), %ymm14
	vfmadd231ps	%ymm14, %ymm1, %ymm12
	vfmadd231ps	%ymm14, %ymm0, %ymm11
	vbroadcastss	-104(%rbx), %ymm14
	vfmadd231ps	%ymm14, %ymm1, %ymm10
	vfmadd231ps	%ymm14, %ymm0, %ymm9
	vbroadcastss	-72(%rbx), %ymm14
	vfmadd231ps	%ymm14, %ymm1, %ymm8
	vfmadd231ps	%ymm14, %ymm0, %ymm7
	vbroadcastss	-40(%rbx), %ymm14
	vfmadd231ps	%ymm14, %ymm1, %ymm5
	vfmadd231ps	%ymm14, %ymm0, %ymm4
	vbroadcastss	-8(%rbx), %ymm14
	vfmadd231ps	%ymm1, %ymm14, %ymm3
	vfmadd231ps	%ymm14, %ymm0, %ymm2
	vmovups	-32(%rsi), %ymm0
	vbroadcastss	-164(%rbx), %ymm14
	vmovups	-64(%rsi), %ymm1
	vfmadd231ps	%ymm14, %ymm1, %ymm6
	vfmadd231ps	%ymm14, %ymm0, %ymm13
	vbroadcastss	-132(%rbx), %ymm14
	vfmadd231ps	%ymm14, %ymm1, %ymm11
	vfmadd231ps	%ymm14, %ymm0, %ymm12
	vbroadcastss	-100(%rbx), %ymm14
	vfmadd231ps	%ymm14, %ymm1, %ymm9
	vfmadd231ps	%ymm14, %ymm0, %ymm10
	vbroadcastss	-68(%rbx), %ymm14
	vfmadd231ps	%ymm14, %ymm1, %ymm7
	vfmadd231ps	%ymm14, %ymm0, %ymm8
	vbroadcastss	-36(%rbx), %ymm14
	vfmadd231ps	%ymm14, %ymm1, %ymm4
	vfmadd231ps	%ymm14, %ymm0, %ymm5
	vbroadcastss	-4(%rbx), %ymm14
	vfmadd231ps	%ymm1, %ymm14, %ymm2
	vfmadd231ps	%ymm14, %ymm0, %ymm3
	vmovups	32(%rsi), %ymm0
	vmovups	(%rsi), %ymm1
	vbroadcastss	-160(%rbx), %ymm14
	addq	%r14, %rsi
	vmulps	%ymm1, %ymm14, %ymm15
	vmulps	%ymm0, %ymm14, %ymm14
	vaddps	%ymm14, %ymm13, %ymm13
	vbroadcastss	-128(%rbx), %ymm14
	vaddps	%ymm6, %ymm15, %ymm6
	vmulps	%ymm1, %ymm14, %ymm15
	vmulps	%ymm0, %ymm14, %ymm14
	vaddps	%ymm14, %ymm12, %ymm12
	vbroadcastss	-96(%rbx), %ymm14
	vaddps	%ymm15, %ymm11, %ymm11
	vmulps	%ymm1, %ymm14, %ymm15
	vmulps	%ymm0, %ymm14, %ymm14
	vaddps	%ymm14, %ymm10, %ymm10
	vbroadcastss	-64(%rbx), %ymm14
	vaddps	%ymm15, %ymm9, %ymm9
	vmulps	%ymm1, %ymm14, %ymm15
	vmulps	%ymm0, %ymm14, %ymm14
	vaddps	%ymm14, %ymm8, %ymm8
	vbroadcastss	-32(%rbx), %ymm14
	vaddps	%ymm7, %ymm15, %ymm7
	vmulps	%ymm1, %ymm14, %ymm15
	vmulps	%ymm0, %ymm14, %ymm14
	vaddps	%ymm4, %ymm15, %ymm4
	vbroadcastss	(%rbx), %ymm15
	vaddps	%ymm5, %ymm14, %ymm5
	addq	$6912, %rbx
	vmulps	%ymm1, %ymm15, %ymm1
	vmulps	%ymm0, %ymm15, %ymm0
	vaddps	%ymm1, %ymm2, %ymm2
	vaddps	%ymm0, %ymm3, %ymm3
	cmpq	%rdx, %r8
	jl	.LBB0_24
	jmp	.LBB0_25
	.p2align	4
.LBB0_27:
	movq	40(%rsp), %rax
	movq	24(%rsp), %r15
	movabsq	$.LCPI0_3, %r8
	movq	8(%rax), %rax
	addq	%rax, %rax
	testq	%rax, %rax
	jle	.LBB0_28
	movq	136(%rsp), %rcx
	xorl	%edx, %edx
	vmovss	(%rcx), %xmm0
	leaq	111936(%rsp), %rcx
	vbroadcastss	%xmm0, %ymm11
	.p2align	4
.LBB0_44:
	movq	152(%rsp), %rdi
	movq	%rdx, %rsi
	shlq	$5, %rsi
	xorl	%r9d, %r9d
	vmovups	(%rdi,%rsi), %ymm3
	movq	%rcx, %rdi
	.p2align	4
.LBB0_45:
	vmovups	576(%rdi), %ymm4
	vmovups	768(%rdi), %ymm2
	vmovups	192(%rdi), %ymm1
	vmovups	384(%rdi), %ymm0
	vbroadcastss	(%r8), %ymm5
	vmovups	1920(%rdi), %ymm6
	vmovaps	608(%rsp), %ymm10
	vmovups	6336(%rdi), %ymm12
	incq	%r9
	vmovaps	%ymm2, 1184(%rsp)
	vmovaps	%ymm4, 1152(%rsp)
	vsubps	%ymm2, %ymm4, %ymm2
	vbroadcastss	(%r11), %ymm4
	vmovaps	%ymm0, 1248(%rsp)
	vsubps	%ymm0, %ymm1, %ymm0
	vmovaps	%ymm1, 1216(%rsp)
	vmovaps	%ymm12, 992(%rsp)
	vmovaps	%ymm4, %ymm1
	vfmadd213ps	%ymm0, %ymm2, %ymm1
	vfmadd213ps	%ymm0, %ymm5, %ymm2
	vmovups	1344(%rdi), %ymm0
	vmovaps	%ymm1, 1312(%rsp)
	vmovups	1536(%rdi), %ymm1
	vmovaps	%ymm2, 1280(%rsp)
	vmovups	1728(%rdi), %ymm2
	vaddps	%ymm1, %ymm0, %ymm7
	vsubps	%ymm1, %ymm0, %ymm0
	vaddps	1152(%rdi), %ymm7, %ymm1
	vaddps	%ymm6, %ymm2, %ymm8
	vsubps	%ymm6, %ymm2, %ymm2
	vaddps	%ymm1, %ymm8, %ymm1
	vfmadd213ps	%ymm7, %ymm10, %ymm8
	vmovaps	%ymm1, 384(%rsp)
	vmovaps	%ymm4, %ymm1
	vfmadd213ps	%ymm0, %ymm2, %ymm1
	vfmadd213ps	%ymm0, %ymm5, %ymm2
	vmovups	2496(%rdi), %ymm0
	vmovaps	%ymm8, 64(%rsp)
	vmovaps	%ymm1, 256(%rsp)
	vmovups	2688(%rdi), %ymm1
	vmovaps	%ymm2, 544(%rsp)
	vmovups	2880(%rdi), %ymm2
	vaddps	%ymm1, %ymm0, %ymm6
	vsubps	%ymm1, %ymm0, %ymm0
	vmovups	3072(%rdi), %ymm1
	vaddps	%ymm1, %ymm2, %ymm7
	vsubps	%ymm1, %ymm2, %ymm2
	vaddps	2304(%rdi), %ymm6, %ymm1
	vaddps	%ymm7, %ymm1, %ymm14
	vmovaps	%ymm4, %ymm1
	vfmadd213ps	%ymm0, %ymm2, %ymm1
	vfmadd213ps	%ymm0, %ymm5, %ymm2
	vmovups	3648(%rdi), %ymm0
	vfmadd213ps	%ymm6, %ymm10, %ymm7
	vmovups	4224(%rdi), %ymm6
	vmovaps	%ymm14, 928(%rsp)
	vmovaps	%ymm1, 416(%rsp)
	vmovups	3840(%rdi), %ymm1
	vmovaps	%ymm2, 512(%rsp)
	vmovaps	%ymm7, 192(%rsp)
	vaddps	%ymm1, %ymm0, %ymm2
	vsubps	%ymm1, %ymm0, %ymm0
	vmovups	4032(%rdi), %ymm1
	vaddps	%ymm6, %ymm1, %ymm7
	vsubps	%ymm6, %ymm1, %ymm13
	vaddps	3456(%rdi), %ymm2, %ymm1
	vmovups	5376(%rdi), %ymm6
	vaddps	%ymm7, %ymm1, %ymm8
	vmovaps	%ymm4, %ymm1
	vfmadd213ps	%ymm0, %ymm13, %ymm1
	vfmadd213ps	%ymm0, %ymm5, %ymm13
	vmovups	4800(%rdi), %ymm0
	vfmadd213ps	%ymm2, %ymm10, %ymm7
	vaddps	4416(%rdi), %ymm13, %ymm13
	vmovaps	%ymm1, 480(%rsp)
	vmovups	4992(%rdi), %ymm1
	vmovaps	%ymm7, 224(%rsp)
	vmovaps	%ymm13, 736(%rsp)
	vaddps	%ymm1, %ymm0, %ymm2
	vsubps	%ymm1, %ymm0, %ymm1
	vmovups	5184(%rdi), %ymm0
	vaddps	%ymm6, %ymm0, %ymm7
	vsubps	%ymm6, %ymm0, %ymm9
	vaddps	4608(%rdi), %ymm2, %ymm6
	vaddps	%ymm7, %ymm6, %ymm0
	vfmadd213ps	%ymm2, %ymm10, %ymm7
	vmovaps	%ymm4, %ymm2
	vfmadd213ps	%ymm1, %ymm9, %ymm2
	vfmadd213ps	%ymm1, %ymm5, %ymm9
	vmovups	5952(%rdi), %ymm6
	vmovups	6144(%rdi), %ymm1
	vsubps	%ymm0, %ymm8, %ymm15
	vmovaps	%ymm0, 896(%rsp)
	vmovaps	%ymm4, %ymm0
	vmovaps	%ymm7, 448(%rsp)
	vmovups	6528(%rdi), %ymm7
	vmovaps	%ymm2, 832(%rsp)
	vmovaps	%ymm1, 1088(%rsp)
	vsubps	%ymm1, %ymm6, %ymm1
	vmovaps	%ymm6, 1056(%rsp)
	vmovaps	%ymm4, %ymm6
	vsubps	%ymm7, %ymm12, %ymm12
	vmovaps	%ymm7, 1024(%rsp)
	vfmadd213ps	%ymm1, %ymm12, %ymm6
	vfmadd213ps	%ymm1, %ymm5, %ymm12
	vmovaps	384(%rsp), %ymm1
	vaddps	6720(%rdi), %ymm12, %ymm12
	vmovaps	%ymm6, 1120(%rsp)
	vsubps	%ymm14, %ymm1, %ymm1
	vfmadd213ps	%ymm1, %ymm15, %ymm0
	vfmadd213ps	%ymm1, %ymm5, %ymm15
	vmovaps	256(%rsp), %ymm1
	vsubps	416(%rsp), %ymm1, %ymm1
	vmovaps	%ymm0, 960(%rsp)
	vmovaps	480(%rsp), %ymm0
	vsubps	%ymm2, %ymm0, %ymm7
	vmovaps	%ymm4, %ymm0
	vmovaps	224(%rsp), %ymm2
	vsubps	448(%rsp), %ymm2, %ymm6
	vaddps	5568(%rdi), %ymm9, %ymm2
	vfmadd213ps	%ymm1, %ymm7, %ymm0
	vfmadd213ps	%ymm1, %ymm5, %ymm7
	vmovaps	64(%rsp), %ymm1
	vsubps	192(%rsp), %ymm1, %ymm1
	vmovaps	%ymm0, 864(%rsp)
	vmovaps	%ymm4, %ymm0
	vfmadd213ps	%ymm1, %ymm6, %ymm0
	vfmadd213ps	%ymm1, %ymm5, %ymm6
	vmovaps	544(%rsp), %ymm1
	vaddps	2112(%rdi), %ymm1, %ymm1
	vmovaps	%ymm0, 800(%rsp)
	vmovaps	512(%rsp), %ymm0
	vmovaps	%ymm2, 512(%rsp)
	vaddps	3264(%rdi), %ymm0, %ymm0
	vmovaps	%ymm1, 768(%rsp)
	vmovaps	%ymm0, 544(%rsp)
	vsubps	%ymm0, %ymm1, %ymm0
	vsubps	%ymm2, %ymm13, %ymm1
	vaddps	896(%rsp), %ymm8, %ymm13
	vfmadd213ps	%ymm0, %ymm1, %ymm4
	vfmadd213ps	%ymm0, %ymm1, %ymm5
	vmovaps	1216(%rsp), %ymm0
	vaddps	1248(%rsp), %ymm0, %ymm1
	vmovaps	1152(%rsp), %ymm0
	vaddps	1184(%rsp), %ymm0, %ymm0
	vaddps	(%rdi), %ymm1, %ymm2
	vaddps	%ymm0, %ymm2, %ymm14
	vfmadd213ps	%ymm1, %ymm10, %ymm0
	vmovaps	1056(%rsp), %ymm1
	vmovaps	992(%rsp), %ymm2
	vaddps	1088(%rsp), %ymm1, %ymm1
	vaddps	1024(%rsp), %ymm2, %ymm2
	vaddps	5760(%rdi), %ymm1, %ymm9
	vaddps	%ymm2, %ymm9, %ymm9
	vfmadd213ps	%ymm1, %ymm10, %ymm2
	vmovaps	928(%rsp), %ymm1
	vaddps	384(%rsp), %ymm1, %ymm1
	vaddps	%ymm1, %ymm14, %ymm14
	vaddps	%ymm13, %ymm14, %ymm14
	vfmadd213ps	%ymm1, %ymm10, %ymm13
	vaddps	%ymm9, %ymm15, %ymm1
	vaddps	%ymm3, %ymm14, %ymm8
	vaddps	%ymm3, %ymm1, %ymm1
	vmulps	%ymm11, %ymm8, %ymm9
	vmaxps	%ymm9, %ymm8, %ymm9
	vmovaps	1280(%rsp), %ymm8
	vaddps	960(%rdi), %ymm8, %ymm8
	vmovups	%ymm9, (%rdi)
	vaddps	960(%rsp), %ymm3, %ymm9
	vmulps	%ymm11, %ymm9, %ymm14
	vmaxps	%ymm14, %ymm9, %ymm9
	vmovups	%ymm9, 768(%rdi)
	vaddps	%ymm3, %ymm13, %ymm9
	vmulps	%ymm11, %ymm9, %ymm13
	vmaxps	%ymm13, %ymm9, %ymm9
	vmovups	%ymm9, 1536(%rdi)
	vmulps	%ymm1, %ymm11, %ymm9
	vmaxps	%ymm9, %ymm1, %ymm1
	vmovaps	832(%rsp), %ymm9
	vmovups	%ymm1, 2304(%rdi)
	vmovaps	416(%rsp), %ymm1
	vaddps	480(%rsp), %ymm9, %ymm9
	vaddps	256(%rsp), %ymm1, %ymm1
	vaddps	1312(%rsp), %ymm1, %ymm13
	vaddps	%ymm9, %ymm13, %ymm13
	vfmadd213ps	%ymm1, %ymm10, %ymm9
	vaddps	1120(%rsp), %ymm7, %ymm1
	vaddps	%ymm3, %ymm13, %ymm7
	vmulps	%ymm7, %ymm11, %ymm13
	vmaxps	%ymm13, %ymm7, %ymm7
	vmovups	%ymm7, 192(%rdi)
	vaddps	864(%rsp), %ymm3, %ymm7
	vaddps	%ymm3, %ymm1, %ymm1
	vmulps	%ymm7, %ymm11, %ymm13
	vmaxps	%ymm13, %ymm7, %ymm7
	vmovups	%ymm7, 960(%rdi)
	vaddps	%ymm3, %ymm9, %ymm7
	vmulps	%ymm7, %ymm11, %ymm9
	vmaxps	%ymm9, %ymm7, %ymm7
	vmovups	%ymm7, 1728(%rdi)
	vmulps	%ymm1, %ymm11, %ymm7
	vmaxps	%ymm7, %ymm1, %ymm1
	vmovaps	448(%rsp), %ymm7
	vmovups	%ymm1, 2496(%rdi)
	vmovaps	192(%rsp), %ymm1
	vaddps	224(%rsp), %ymm7, %ymm7
	vaddps	64(%rsp), %ymm1, %ymm1
	vaddps	%ymm1, %ymm0, %ymm0
	vaddps	%ymm7, %ymm0, %ymm0
	vfmadd213ps	%ymm1, %ymm10, %ymm7
	vaddps	%ymm2, %ymm6, %ymm1
	vaddps	%ymm3, %ymm0, %ymm0
	vmulps	%ymm0, %ymm11, %ymm2
	vmaxps	%ymm2, %ymm0, %ymm0
	vmovups	%ymm0, 384(%rdi)
	vaddps	800(%rsp), %ymm3, %ymm0
	vmulps	%ymm0, %ymm11, %ymm2
	vmaxps	%ymm2, %ymm0, %ymm0
	vmovups	%ymm0, 1152(%rdi)
	vaddps	%ymm3, %ymm7, %ymm0
	vmulps	%ymm0, %ymm11, %ymm2
	vmaxps	%ymm2, %ymm0, %ymm0
	vmovups	%ymm0, 1920(%rdi)
	vaddps	%ymm3, %ymm1, %ymm0
	vmulps	%ymm0, %ymm11, %ymm1
	vmaxps	%ymm1, %ymm0, %ymm0
	vmovaps	736(%rsp), %ymm1
	vmovups	%ymm0, 2688(%rdi)
	vmovaps	768(%rsp), %ymm0
	vaddps	512(%rsp), %ymm1, %ymm1
	vaddps	544(%rsp), %ymm0, %ymm0
	vaddps	%ymm0, %ymm8, %ymm2
	vaddps	%ymm1, %ymm2, %ymm2
	vfmadd213ps	%ymm0, %ymm10, %ymm1
	vaddps	%ymm5, %ymm12, %ymm0
	vaddps	%ymm3, %ymm2, %ymm2
	vaddps	%ymm3, %ymm0, %ymm0
	vaddps	%ymm3, %ymm1, %ymm1
	vmulps	%ymm2, %ymm11, %ymm5
	vmaxps	%ymm5, %ymm2, %ymm2
	vmovups	%ymm2, 576(%rdi)
	vaddps	%ymm3, %ymm4, %ymm2
	vmulps	%ymm2, %ymm11, %ymm4
	vmaxps	%ymm4, %ymm2, %ymm2
	vmovups	%ymm2, 1344(%rdi)
	vmulps	%ymm1, %ymm11, %ymm2
	vmaxps	%ymm2, %ymm1, %ymm1
	vmulps	%ymm0, %ymm11, %ymm2
	vmovups	%ymm1, 2112(%rdi)
	vmaxps	%ymm2, %ymm0, %ymm0
	vmovups	%ymm0, 2880(%rdi)
	addq	$32, %rdi
	cmpq	$6, %r9
	jl	.LBB0_45
	incq	%rdx
	addq	$6912, %rcx
	cmpq	%rax, %rdx
	jl	.LBB0_44
.LBB0_28:
	vmovdqa	576(%rsp), %ymm5
	cmpq	$0, 16(%rsp)
	jle	.LBB0_29
.LBB0_36:
	movq	120(%rsp), %rax
	subq	16(%rsp), %rax
	movq	%rax, 224(%rsp)
	testq	%rax, %rax
	jle	.LBB0_48
	xorl	%ecx, %ecx
	jmp	.LBB0_38
	.p2align	4
.LBB0_47:
	movq	256(%rsp), %rcx
	incq	%rcx
	cmpq	224(%rsp), %rcx
	jge	.LBB0_48
.LBB0_38:
	movq	16(%rsp), %rax
	movq	%rcx, 256(%rsp)
	leaq	111936(%rsp), %rdx
	movq	152(%rsp), %rdi
	movq	%rdx, %rsi
	addq	%rax, %rcx
	leaq	1344(%rsp), %rax
	testb	$1, %cl
	cmoveq	%rax, %rsi
	cmoveq	%rdx, %rax
	movq	%rcx, %rdx
	imulq	368(%rsp), %rdx
	xorl	%r10d, %r10d
	addq	$188, %rsi
	leaq	(%rdi,%rdx,4), %rbx
	movq	136(%rsp), %rdx
	vmovss	(%rdx,%rcx,4), %xmm0
	imulq	376(%rsp), %rcx
	movq	40(%rsp), %rdx
	movq	8(%rdx,%rcx,8), %r9
	movq	16(%rdx,%rcx,8), %r15
	movq	(%rdx,%rcx,8), %rcx
	movq	%r14, %rdx
	imulq	144(%rsp), %rcx
	vbroadcastss	%xmm0, %ymm0
	vmovaps	%ymm0, 64(%rsp)
	addq	32(%rsp), %rcx
	imulq	%r15, %rdx
	movq	%rcx, 192(%rsp)
	jmp	.LBB0_39
	.p2align	4
.LBB0_59:
	incq	%r10
	addq	$192, %rsi
	cmpq	$16, %r10
	jge	.LBB0_47
.LBB0_39:
	testq	%r9, %r9
	jle	.LBB0_59
	movq	192(%rsp), %r8
	xorl	%ecx, %ecx
	jmp	.LBB0_41
	.p2align	4
.LBB0_42:
	vmovaps	%ymm7, %ymm3
	vmovaps	%ymm8, %ymm4
	vmovaps	%ymm7, %ymm5
	vmovaps	%ymm8, %ymm6
	vmovaps	%ymm7, %ymm9
	vmovaps	%ymm8, %ymm10
	vmovaps	%ymm7, %ymm11
	vmovaps	%ymm8, %ymm12
	vmovaps	%ymm7, %ymm13
	vmovaps	%ymm8, %ymm14
.LBB0_58:
	vmovaps	64(%rsp), %ymm2
	imulq	$13824, %rcx, %rdi
	leaq	(%r10,%r10,2), %r11
	incq	%rcx
	addq	%rdx, %r8
	shlq	$6, %r11
	addq	%rax, %rdi
	vmulps	%ymm2, %ymm7, %ymm0
	vmulps	%ymm2, %ymm8, %ymm1
	vmaxps	%ymm0, %ymm7, %ymm0
	vmaxps	%ymm1, %ymm8, %ymm1
	vmovups	%ymm0, (%r11,%rdi)
	vmulps	%ymm2, %ymm13, %ymm0
	vmovups	%ymm1, 6912(%r11,%rdi)
	vmulps	%ymm2, %ymm14, %ymm1
	vmaxps	%ymm0, %ymm13, %ymm0
	vmaxps	%ymm1, %ymm14, %ymm1
	vmovups	%ymm0, 32(%r11,%rdi)
	vmulps	%ymm2, %ymm11, %ymm0
	vmovups	%ymm1, 6944(%r11,%rdi)
	vmulps	%ymm2, %ymm12, %ymm1
	vmaxps	%ymm0, %ymm11, %ymm0
	vmaxps	%ymm1, %ymm12, %ymm1
	vmovups	%ymm0, 64(%r11,%rdi)
	vmulps	%ymm2, %ymm9, %ymm0
	vmovups	%ymm1, 6976(%r11,%rdi)
	vmulps	%ymm2, %ymm10, %ymm1
	vmaxps	%ymm0, %ymm9, %ymm0
	vmaxps	%ymm1, %ymm10, %ymm1
	vmovups	%ymm0, 96(%r11,%rdi)
	vmulps	%ymm2, %ymm5, %ymm0
	vmovups	%ymm1, 7008(%r11,%rdi)
	vmulps	%ymm2, %ymm6, %ymm1
	vmaxps	%ymm0, %ymm5, %ymm0
	vmaxps	%ymm1, %ymm6, %ymm1
	vmovups	%ymm0, 128(%r11,%rdi)
	vmulps	%ymm2, %ymm3, %ymm0
	vmovups	%ymm1, 7040(%r11,%rdi)
	vmulps	%ymm2, %ymm4, %ymm1
	vmaxps	%ymm0, %ymm3, %ymm0
	vmaxps	%ymm1, %ymm4, %ymm1
	vmovups	%ymm0, 160(%r11,%rdi)
	vmovups	%ymm1, 7072(%r11,%rdi)
	cmpq	%r9, %rcx
	jge	.LBB0_59
.LBB0_41:
	movq	%rcx, %rdi
	shlq	$6, %rdi
	vmovups	(%rbx,%rdi), %ymm7
	vmovups	32(%rbx,%rdi), %ymm8
	testq	%r15, %r15
	jle	.LBB0_42
	movq	%rsi, %r12
	movq	%r8, %rdi
	xorl	%r11d, %r11d
	vmovaps	%ymm7, %ymm13
	vmovaps	%ymm8, %ymm14
	vmovaps	%ymm7, %ymm11
	vmovaps	%ymm8, %ymm12
	vmovaps	%ymm7, %ymm9
	vmovaps	%ymm8, %ymm10
	vmovaps	%ymm7, %ymm5
	vmovaps	%ymm8, %ymm6
	vmovaps	%ymm7, %ymm3
	vmovaps	%ymm8, %ymm4
	.p2align	4
.LBB0_57:
	vbroadcastss	-188(%r12), %ymm1
	vmovups	-448(%rdi), %ymm15
	vmovups	-416(%rdi), %ymm2
	vmovups	-384(%rdi), %ymm0
	incq	%r11
	vfmadd231ps	%ymm1, %ymm15, %ymm7
	vfmadd231ps	%ymm1, %ymm2, %ymm8
	vbroadcastss	-156(%r12), %ymm1
	vfmadd231ps	%ymm1, %ymm15, %ymm13
	vfmadd231ps	%ymm1, %ymm2, %ymm14
	vbroadcastss	-124(%r12), %ymm1
	vfmadd231ps	%ymm1, %ymm15, %ymm11
	vfmadd231ps	%ymm1, %ymm2, %ymm12
	vbroadcastss	-92(%r12), %ymm1
	vfmadd231ps	%ymm1, %ymm15, %ymm9
	vfmadd231ps	%ymm1, %ymm2, %ymm10
	vbroadcastss	-60(%r12), %ymm1
	vfmadd231ps	%ymm1, %ymm15, %ymm5
	vfmadd231ps	%ymm1, %ymm2, %ymm6
	vbroadcastss	-28(%r12), %ymm1
	vfmadd231ps	%ymm15, %ymm1, %ymm3
	vfmadd231ps	%ymm1, %ymm2, %ymm4
	vbroadcastss	-184(%r12), %ymm1
	vmovups	-352(%rdi), %ymm15
	vbroadcastss	-180(%r12), %ymm2
	vfmadd231ps	%ymm1, %ymm15, %ymm8
	vfmadd231ps	%ymm1, %ymm0, %ymm7
	vbroadcastss	-152(%r12), %ymm1
	vfmadd231ps	%ymm1, %ymm15, %ymm14
	vfmadd231ps	%ymm1, %ymm0, %ymm13
	vbroadcastss	-120(%r12), %ymm1
	vfmadd231ps	%ymm1, %ymm15, %ymm12
	vfmadd231ps	%ymm1, %ymm0, %ymm11
	vbroadcastss	-88(%r12), %ymm1
	vfmadd231ps	%ymm1, %ymm15, %ymm10
	vfmadd231ps	%ymm1, %ymm0, %ymm9
	vbroadcastss	-56(%r12), %ymm1
	vfmadd231ps	%ymm1, %ymm15, %ymm6
	vfmadd231ps	%ymm1, %ymm0, %ymm5
	vbroadcastss	-24(%r12), %ymm1
	vfmadd231ps	%ymm1, %ymm0, %ymm3
	vfmadd231ps	%ymm15, %ymm1, %ymm4
	vmovups	-288(%rdi), %ymm0
	vmovups	-320(%rdi), %ymm1
	vfmadd231ps	%ymm2, %ymm1, %ymm7
	vfmadd231ps	%ymm2, %ymm0, %ymm8
	vbroadcastss	-148(%r12), %ymm2
	vfmadd231ps	%ymm2, %ymm1, %ymm13
	vfmadd231ps	%ymm2, %ymm0, %ymm14
	vbroadcastss	-116(%r12), %ymm2
	vfmadd231ps	%ymm2, %ymm1, %ymm11
	vfmadd231ps	%ymm2, %ymm0, %ymm12
	vbroadcastss	-84(%r12), %ymm2
	vfmadd231ps	%ymm2, %ymm1, %ymm9
	vfmadd231ps	%ymm2, %ymm0, %ymm10
	vbroadcastss	-52(%r12), %ymm2
	vfmadd231ps	%ymm2, %ymm1, %ymm5
	vfmadd231ps	%ymm2, %ymm0, %ymm6
	vbroadcastss	-20(%r12), %ymm2
	vfmadd231ps	%ymm1, %ymm2, %ymm3
	vfmadd231ps	%ymm2, %ymm0, %ymm4
	vmovups	-256(%rdi), %ymm0
	vbroadcastss	-176(%r12), %ymm2
	vmovups	-224(%rdi), %ymm1
	vfmadd231ps	%ymm2, %ymm1, %ymm8
	vfmadd231ps	%ymm2, %ymm0, %ymm7
	vbroadcastss	-144(%r12), %ymm2
	vfmadd231ps	%ymm2, %ymm1, %ymm14
	vfmadd231ps	%ymm2, %ymm0, %ymm13
	vbroadcastss	-112(%r12), %ymm2
	vfmadd231ps	%ymm2, %ymm1, %ymm12
	vfmadd231ps	%ymm2, %ymm0, %ymm11
	vbroadcastss	-80(%r12), %ymm2
	vfmadd231ps	%ymm2, %ymm1, %ymm10
	vfmadd231ps	%ymm2, %ymm0, %ymm9
	vbroadcastss	-48(%r12), %ymm2
	vfmadd231ps	%ymm2, %ymm1, %ymm6
	vfmadd231ps	%ymm2, %ymm0, %ymm5
	vbroadcastss	-16(%r12), %ymm2
	vfmadd231ps	%ymm1, %ymm2, %ymm4
	vfmadd231ps	%ymm2, %ymm0, %ymm3
	vmovups	-160(%rdi), %ymm0
	vbroadcastss	-172(%r12), %ymm2
	vmovups	-192(%rdi), %ymm1
	vfmadd231ps	%ymm2, %ymm1, %ymm7
	vfmadd231ps	%ymm2, %ymm0, %ymm8
	vbroadcastss	-140(%r12), %ymm2
	vfmadd231ps	%ymm2, %ymm1, %ymm13
	vfmadd231ps	%ymm2, %ymm0, %ymm14
	vbroadcastss	-108(%r12), %ymm2
	vfmadd231ps	%ymm2, %ymm1, %ymm11
	vfmadd231ps	%ymm2, %ymm0, %ymm12
	vbroadcastss	-76(%r12), %ymm2
	vfmadd231ps	%ymm2, %ymm1, %ymm9
	vfmadd231ps	%ymm2, %ymm0, %ymm10
	vbroadcastss	-44(%r12), %ymm2
	vfmadd231ps	%ymm2, %ymm1, %ymm5
	vfmadd231ps	%ymm2, %ymm0, %ymm6
	vbroadcastss	-12(%r12), %ymm2
	vfmadd231ps	%ymm1, %ymm2, %ymm3
	vfmadd231ps	%ymm2, %ymm0, %ymm4
	vmovups	-128(%rdi), %ymm0
	vbroadcastss	-168(%r12), %ymm2
	vmovups	-96(%rdi), %ymm1
	vfmadd231ps	%ymm2, %ymm1, %ymm8
	vfmadd231ps	%ymm2, %ymm0, %ymm7
	vbroadcastss	-136(%r12), %ymm2
	vfmadd231ps	%ymm2, %ymm1, %ymm14
	vfmadd231ps	%ymm2, %ymm0, %ymm13
	vbroadcastss	-104(%r12), %ymm2
	vfmadd231ps	%ymm2, %ymm1, %ymm12
	vfmadd231ps	%ymm2, %ymm0, %ymm11
	vbroadcastss	-72(%r12), %ymm2
	vfmadd231ps	%ymm2, %ymm1, %ymm10
	vfmadd231ps	%ymm2, %ymm0, %ymm9
	vbroadcastss	-40(%r12), %ymm2
	vfmadd231ps	%ymm2, %ymm1, %ymm6
	vfmadd231ps	%ymm2, %ymm0, %ymm5
	vbroadcastss	-8(%r12), %ymm2
	vfmadd231ps	%ymm1, %ymm2, %ymm4
	vfmadd231ps	%ymm2, %ymm0, %ymm3
	vmovups	-32(%rdi), %ymm0
	vbroadcastss	-164(%r12), %ymm2
	vmovups	-64(%rdi), %ymm1
	vfmadd231ps	%ymm2, %ymm1, %ymm7
	vfmadd231ps	%ymm2, %ymm0, %ymm8
	vbroadcastss	-132(%r12), %ymm2
	vfmadd231ps	%ymm2, %ymm1, %ymm13
	vfmadd231ps	%ymm2, %ymm0, %ymm14
	vbroadcastss	-100(%r12), %ymm2
	vfmadd231ps	%ymm2, %ymm1, %ymm11
	vfmadd231ps	%ymm2, %ymm0, %ymm12
	vbroadcastss	-68(%r12), %ymm2
	vfmadd231ps	%ymm2, %ymm1, %ymm9
	vfmadd231ps	%ymm2, %ymm0, %ymm10
	vbroadcastss	-36(%r12), %ymm2
	vfmadd231ps	%ymm2, %ymm1, %ymm5
	vfmadd231ps	%ymm2, %ymm0, %ymm6
	vbroadcastss	-4(%r12), %ymm2
	vfmadd231ps	%ymm1, %ymm2, %ymm3
	vfmadd231ps	%ymm2, %ymm0, %ymm4
	vmovups	32(%rdi), %ymm0
	vmovups	(%rdi), %ymm1
	vbroadcastss	-160(%r12), %ymm2
	addq	%r14, %rdi
	vmulps	%ymm2, %ymm1, %ymm15
	vmulps	%ymm2, %ymm0, %ymm2
	vaddps	%ymm2, %ymm8, %ymm8
	vbroadcastss	-128(%r12), %ymm2
	vaddps	%ymm7, %ymm15, %ymm7
	vmulps	%ymm2, %ymm1, %ymm15
	vmulps	%ymm2, %ymm0, %ymm2
	vaddps	%ymm2, %ymm14, %ymm14
	vbroadcastss	-96(%r12), %ymm2
	vaddps	%ymm15, %ymm13, %ymm13
	vmulps	%ymm2, %ymm1, %ymm15
	vmulps	%ymm2, %ymm0, %ymm2
	vaddps	%ymm2, %ymm12, %ymm12
	vbroadcastss	-64(%r12), %ymm2
	vaddps	%ymm15, %ymm11, %ymm11
	vmulps	%ymm2, %ymm1, %ymm15
	vmulps	%ymm2, %ymm0, %ymm2
	vaddps	%ymm2, %ymm10, %ymm10
	vbroadcastss	-32(%r12), %ymm2
	vaddps	%ymm15, %ymm9, %ymm9
	vmulps	%ymm2, %ymm1, %ymm15
	vmulps	%ymm2, %ymm0, %ymm2
	vaddps	%ymm5, %ymm15, %ymm5
	vbroadcastss	(%r12), %ymm15
	vaddps	%ymm2, %ymm6, %ymm6
	addq	$6912, %r12
	vmulps	%ymm1, %ymm15, %ymm1
	vmulps	%ymm0, %ymm15, %ymm0
	vaddps	%ymm1, %ymm3, %ymm3
	vaddps	%ymm0, %ymm4, %ymm4
	cmpq	%r15, %r11
	jl	.LBB0_57
	jmp	.LBB0_58
	.p2align	4
.LBB0_48:
	testb	$1, 120(%rsp)
	movq	336(%rsp), %r15
	movq	312(%rsp), %r12
	leaq	111936(%rsp), %rax
	leaq	1344(%rsp), %rcx
	cmoveq	%rcx, %rax
	xorl	%ecx, %ecx
	jmp	.LBB0_49
	.p2align	4
.LBB0_54:
	incq	%rcx
	cmpq	$6, %rcx
	jge	.LBB0_55
.LBB0_49:
	movq	%rcx, %rsi
	shlq	$4, %rsi
	movq	168(%rsp), %r10
	movq	648(%rsp,%rsi), %rdx
	movq	640(%rsp,%rsi), %r9
	imulq	48(%rsp), %r9
	movq	%r10, %rsi
	leaq	1(%rdx), %rdi
	leaq	2(%rdx), %r8
	imulq	%rdx, %rsi
	addq	$3, %rdx
	imulq	%r10, %rdi
	imulq	%r10, %r8
	imulq	%r10, %rdx
	addq	%r15, %r9
	addq	%r9, %rsi
	addq	%r9, %rdi
	addq	%r9, %r8
	addq	%r9, %rdx
	xorl	%r9d, %r9d
	jmp	.LBB0_50
	.p2align	4
.LBB0_53:
	movq	48(%rsp), %r10
	incq	%r9
	addq	%r10, %rsi
	addq	%r10, %rdi
	addq	%r10, %r8
	addq	%r10, %rdx
	cmpq	$4, %r9
	jge	.LBB0_54
.LBB0_50:
	testq	%r12, %r12
	jle	.LBB0_53
	xorl	%r10d, %r10d
	.p2align	4
.LBB0_52:
	movq	%r10, %r11
	shrq	$3, %r11
	leaq	(%r9,%r9,2), %rbx
	imulq	$6912, %r11, %r11
	shlq	$8, %rbx
	addq	%rax, %rbx
	addq	%r11, %rbx
	movq	%rcx, %r11
	shlq	$5, %r11
	vmovups	(%r11,%rbx), %ymm0
	vmovups	%ymm0, (%rsi,%r10,4)
	vmovups	192(%r11,%rbx), %ymm0
	vmovups	%ymm0, (%rdi,%r10,4)
	vmovups	384(%r11,%rbx), %ymm0
	vmovups	%ymm0, (%r8,%r10,4)
	vmovups	576(%r11,%rbx), %ymm0
	vmovups	%ymm0, (%rdx,%r10,4)
	addq	$8, %r10
	cmpq	%r12, %r10
	jl	.LBB0_52
	jmp	.LBB0_53
	.p2align	4
.LBB0_29:
	leaq	1728(%rsp), %rax
	xorl	%r9d, %r9d
	movq	%rax, 64(%rsp)
	jmp	.LBB0_30
	.p2align	4
.LBB0_35:
	movq	192(%rsp), %r9
	addq	$32, 64(%rsp)
	incq	%r9
	cmpq	$6, %r9
	jge	.LBB0_36
.LBB0_30:
	movq	%r9, 192(%rsp)
	shlq	$4, %r9
	movq	160(%rsp), %rcx
	movq	648(%rsp,%r9), %rdx
	leaq	-1(%rcx), %r10
	cmpq	%r10, %rdx
	leaq	1(%rdx), %rdi
	movq	%r10, %rsi
	leaq	2(%rdx), %r8
	cmovlq	%rdx, %rsi
	cmpq	%r10, %rdi
	cmovgeq	%r10, %rdi
	cmpq	%r10, %r8
	cmovgeq	%r10, %r8
	addq	$3, %rdx
	cmpq	%r10, %rdx
	cmovgeq	%r10, %rdx
	testq	%r15, %r15
	jle	.LBB0_35
	movq	128(%rsp), %rax
	movq	640(%rsp,%r9), %r9
	xorl	%r10d, %r10d
	imulq	%rax, %rsi
	imulq	%rax, %rdi
	imulq	%rax, %r8
	imulq	%rax, %rdx
	.p2align	4
.LBB0_32:
	movq	%r10, %r11
	shrq	$3, %r11
	movq	184(%rsp), %rcx
	movq	176(%rsp), %rax
	movl	%r15d, %ebx
	subl	%r10d, %ebx
	imulq	$6912, %r11, %r11
	addq	64(%rsp), %r11
	vmovd	%ebx, %xmm0
	xorl	%ebx, %ebx
	vpbroadcastd	%xmm0, %ymm0
	.p2align	4
.LBB0_33:
	leaq	(%r9,%rbx), %r15
	leaq	-1(%rcx), %r12
	vpcmpgtd	%ymm5, %ymm0, %ymm1
	cmpq	%r12, %r15
	cmovlq	%r15, %r12
	incq	%rbx
	imulq	%rax, %r12
	leaq	(%r13,%r12,4), %r15
	leaq	(%r15,%rsi,4), %r12
	leaq	(%r15,%r8,4), %r13
	vmaskmovps	(%r12,%r10,4), %ymm1, %ymm2
	leaq	(%r15,%rdi,4), %r12
	leaq	(%r15,%rdx,4), %r15
	vmaskmovps	(%r13,%r10,4), %ymm1, %ymm4
	movq	56(%rsp), %r13
	vmaskmovps	(%r12,%r10,4), %ymm1, %ymm3
	vmaskmovps	(%r15,%r10,4), %ymm1, %ymm1
	vmovups	%ymm2, -384(%r11)
	vmovups	%ymm3, -192(%r11)
	vmovups	%ymm4, (%r11)
	vmovups	%ymm1, 192(%r11)
	addq	$768, %r11
	cmpq	$4, %rbx
	jl	.LBB0_33
	movq	24(%rsp), %r15
	addq	$8, %r10
	cmpq	%r15, %r10
	jl	.LBB0_32
	jmp	.LBB0_35
.LBB0_60:
	leaq	-40(%rbp), %rsp
	popq	%rbx
	popq	%r12
	popq	%r13
	popq	%r14
	popq	%r15
	popq	%rbp
	.cfi_def_cfa %rsp, 8
	vzeroupper
	retq
.Lfunc_end0:
	.size	kernel, .Lfunc_end0-kernel
	.cfi_endproc

	.section	".note.GNU-stack","",@progbits
