/* Wine 8 lacks bcryptprimitives.dll, from which Rust programs take their random bytes. This is that one function. */
#include <windows.h>

#include <ntsecapi.h>

__declspec(dllexport) BOOL WINAPI ProcessPrng(BYTE *bytes, SIZE_T len) {
  return len <= MAXULONG32 && RtlGenRandom(bytes, (ULONG)len);
}
