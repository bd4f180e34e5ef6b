/* A Windows program that stands in for a Linux one under Wine. As NAME.exe it runs the Linux program NAME, with the same
 * arguments, folder, standard streams and exit status, and the variables that the tests and srfc set.
 *
 * Wine's pipes are no Linux descriptors, so the streams go through named pipes in the folder $SRFC_RELAY. */
#include <windows.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { FAILED = 126 };
/* The script makes a file with this number when it has opened the three pipes. Before that, they would seem to have ended. */
enum { ALL_OPEN = 3 };

typedef LONG(WINAPI *Spawn)(char *const words[], int wait);
typedef char *(CDECL *LinuxName)(const WCHAR *path);

static Spawn spawn;
static char **words;

typedef struct {
  HANDLE from, to;
} Stream;

static char *utf8(const WCHAR *text) {
  int len = WideCharToMultiByte(CP_UTF8, 0, text, -1, NULL, 0, NULL, NULL);
  char *bytes = malloc((size_t)len);
  if (!bytes) ExitProcess(FAILED);
  WideCharToMultiByte(CP_UTF8, 0, text, -1, bytes, len, NULL, NULL);
  return bytes;
}

static DWORD WINAPI copy(void *argument) {
  Stream *stream = argument;
  char buffer[1 << 16];
  DWORD len, written;
  while (ReadFile(stream->from, buffer, sizeof buffer, &len, NULL) && len > 0 &&
         WriteFile(stream->to, buffer, len, &written, NULL) && written == len) {
  }
  CloseHandle(stream->from);
  CloseHandle(stream->to);
  return 0;
}

static DWORD WINAPI run(void *unused) {
  (void)unused;
  return (DWORD)spawn(words, TRUE);
}

/* The pipe of one stream, once the script has made it. */
static HANDLE open_pipe(const char *stem, int number, HANDLE runner) {
  char path[MAX_PATH];
  snprintf(path, sizeof path, "\\\\?\\unix%s.%d", stem, number);
  for (char *at = path; *at; at++) *at = *at == '/' ? '\\' : *at;
  do {
    DWORD access = number == 0 ? GENERIC_WRITE : GENERIC_READ;
    HANDLE pipe = CreateFileA(path, access, FILE_SHARE_READ | FILE_SHARE_WRITE, NULL, OPEN_EXISTING, 0, NULL);
    if (pipe != INVALID_HANDLE_VALUE) return pipe;
  } while (WaitForSingleObject(runner, 2) == WAIT_TIMEOUT);
  ExitProcess(FAILED);
}

static int is_passed_on(const char *variable) {
  return !strncmp(variable, "RCLONE_", 7) || !strncmp(variable, "SRFC_", 5) || !strncmp(variable, "WRAPPER=", 8);
}

int wmain(int count, WCHAR **arguments, WCHAR **variables) {
  spawn = (Spawn)(void (*)(void))GetProcAddress(GetModuleHandleA("ntdll"), "__wine_unix_spawnvp");
  LinuxName linux_name =
      (LinuxName)(void (*)(void))GetProcAddress(GetModuleHandleA("kernel32"), "wine_get_unix_file_name");
  WCHAR folder[MAX_PATH], program[MAX_PATH];
  char stem[MAX_PATH - 16];
  int variable_count = 0, at = 0;
  while (variables[variable_count]) variable_count++;
  words = calloc((size_t)(count + variable_count + 8), sizeof *words);
  if (!spawn || !linux_name || !words || !getenv("SRFC_RELAY")) return FAILED;
  GetCurrentDirectoryW(MAX_PATH, folder);
  GetModuleFileNameW(NULL, program, MAX_PATH);
  *wcsrchr(program, '.') = 0;
  snprintf(stem, sizeof stem, "%s/%lu-%llu", getenv("SRFC_RELAY"), GetCurrentProcessId(), GetTickCount64());

  words[at++] = "/bin/sh";
  words[at++] = "-c";
  words[at++] = "cd \"$1\" && shift && mkfifo \"$0.0\" \"$0.1\" \"$0.2\" && unset WINELOADERNOEXEC &&"
                "exec >\"$0.1\" 2>\"$0.2\" <\"$0.0\" && : >\"$0.3\" && exec env --default-signal \"$@\"";
  words[at++] = stem;
  words[at++] = linux_name(folder);
  for (int i = 0; i < variable_count; i++) {
    if (is_passed_on(utf8(variables[i]))) words[at++] = utf8(variables[i]);
  }
  words[at++] = utf8(wcsrchr(program, '\\') + 1);
  for (int i = 1; i < count; i++) words[at++] = utf8(arguments[i]);

  HANDLE threads[3] = {CreateThread(NULL, 0, run, NULL, 0, NULL)};
  static Stream streams[3];
  streams[1] = (Stream){open_pipe(stem, 1, threads[0]), GetStdHandle(STD_OUTPUT_HANDLE)};
  streams[2] = (Stream){open_pipe(stem, 2, threads[0]), GetStdHandle(STD_ERROR_HANDLE)};
  streams[0] = (Stream){GetStdHandle(STD_INPUT_HANDLE), open_pipe(stem, 0, threads[0])};
  CloseHandle(open_pipe(stem, ALL_OPEN, threads[0]));
  CreateThread(NULL, 0, copy, &streams[0], 0, NULL);
  for (int i = 1; i < 3; i++) threads[i] = CreateThread(NULL, 0, copy, &streams[i], 0, NULL);
  DWORD status = FAILED;
  WaitForMultipleObjects(3, threads, TRUE, INFINITE);
  GetExitCodeThread(threads[0], &status);
  ExitProcess(status);
}
