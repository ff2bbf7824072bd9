// The few things that compiled code expects of Windows's C library. Zig would take over a minute to
// build that, so it builds the kernel without, and defines LORENTZ_BARE. Other systems find them in
// the process that loads the kernel.
#pragma once

#if defined(LORENTZ_BARE) && defined(_WIN32) && defined(__x86_64__)
extern "C" {

int _fltused = 0;

int DllMainCRTStartup(void* /*module*/, unsigned /*reason*/, void* /*reserved*/) { return 1; }

void* memset(void* to, int byte, __SIZE_TYPE__ size) {
  void* next = to;
  asm volatile("rep stosb" : "+D"(next), "+c"(size) : "a"(byte) : "memory");
  return to;
}

void* memcpy(void* to, const void* from, __SIZE_TYPE__ size) {
  void* next = to;
  asm volatile("rep movsb" : "+D"(next), "+S"(from), "+c"(size) : : "memory");
  return to;
}

// Touches each page of the next `rax` bytes of stack, since Windows extends a stack page by page.
__attribute__((naked)) void ___chkstk_ms() {
  asm("  push %rax; push %rcx; lea 24(%rsp), %rcx\n"
      "1: cmp $4096, %rax; jb 2f\n"
      "  sub $4096, %rcx; test %al, (%rcx); sub $4096, %rax; jmp 1b\n"
      "2: sub %rax, %rcx; test %al, (%rcx)\n"
      "  pop %rcx; pop %rax; ret");
}
}
#endif
