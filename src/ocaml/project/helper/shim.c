/* The part of the helper process that OCaml cannot do itself: finding and calling a C function by its name, looking at raw
   memory, and passing descriptors. `system.ml` declares these. */

#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <signal.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#ifdef __linux__
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#endif

#include <caml/alloc.h>
#include <caml/bigarray.h>
#include <caml/custom.h>
#include <caml/fail.h>
#include <caml/memory.h>
#include <caml/mlvalues.h>

/* The numbers below this are kept for the program's descriptors. `internal_descriptors.ml` has the same limit. */
enum { FIRST_OF_C = 512 };

static int debugger, placeholder;

/* Moves the connection to the debugger off standard input, and fills the numbers that C code must not get. */
value cekr_start(value unit) {
#ifdef __linux__
  prctl(PR_SET_PDEATHSIG, SIGKILL);
#endif
  debugger = fcntl(0, F_DUPFD_CLOEXEC, FIRST_OF_C);
  int nothing = open("/dev/null", O_RDONLY);
  placeholder = fcntl(nothing, F_DUPFD_CLOEXEC, FIRST_OF_C);
  dup2(placeholder, 0);
  for (int descriptor = 3; descriptor < FIRST_OF_C; descriptor++) {
    dup2(placeholder, descriptor);
    fcntl(descriptor, F_SETFD, FD_CLOEXEC);
  }
  return unit;
}

/* The helper ends when the debugger has gone. */
static void receive(void *buffer, size_t length) {
  for (size_t done = 0; done < length;) {
    ssize_t count = read(debugger, (char *)buffer + done, length - done);
    if (count == 0) _exit(0);
    if (count > 0) done += (size_t)count;
  }
}

value cekr_receive(value unit) {
  (void)unit;
  uint64_t length;
  receive(&length, sizeof length);
  value frame = caml_alloc_string(length);
  receive(Bytes_val(frame), length);
  return frame;
}

/* What the C code has printed comes before the reply. The frame starts with room for its length. */
value cekr_send(value frame) {
  fflush(stdout);
  size_t whole = caml_string_length(frame);
  uint64_t length = whole - sizeof length;
  memcpy(Bytes_val(frame), &length, sizeof length);
  for (size_t done = 0; done < whole;) {
    ssize_t count = write(debugger, Bytes_val(frame) + done, whole - done);
    if (count > 0) done += (size_t)count;
  }
  return Val_unit;
}

/* Receives a descriptor under this number, or sends the one that has it. */
value cekr_pass_descriptor(value is_incoming, value number) {
  char byte = 0;
  int descriptor = Int_val(number);
  union {
    struct cmsghdr header;
    char room[CMSG_SPACE(sizeof(int))];
  } control = {.header = {.cmsg_len = CMSG_LEN(sizeof(int)), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS}};
  struct iovec data = {&byte, 1};
  struct msghdr message = {.msg_iov = &data, .msg_iovlen = 1, .msg_control = &control, .msg_controllen = sizeof control};
  if (Bool_val(is_incoming)) {
    int received;
    if (recvmsg(debugger, &message, 0) <= 0) _exit(0);
    memcpy(&received, CMSG_DATA(&control.header), sizeof received);
    dup2(received, descriptor);
    if (received != descriptor) close(received);
  } else {
    memcpy(CMSG_DATA(&control.header), &descriptor, sizeof descriptor);
    if (descriptor == debugger || sendmsg(debugger, &message, 0) < 0) send(debugger, &byte, 1, 0);
  }
  return Val_unit;
}

value cekr_close(value number) {
  int descriptor = Int_val(number);
  if (descriptor < FIRST_OF_C)
    dup2(placeholder, descriptor);
  else
    close(descriptor);
  return Val_unit;
}

/* From here on the helper can only use its memory, print and talk to the debugger. Anything else ends it. */
value cekr_seal(value unit) {
#ifdef __linux__
#define LOAD(field) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field))
#define ALLOW(number) BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, number, 0, 1), BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)
#define END BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS)
  // clang-format off
  struct sock_filter rules[] = {
      LOAD(nr),
      ALLOW(SYS_brk), ALLOW(SYS_mmap), ALLOW(SYS_munmap), ALLOW(SYS_mremap), ALLOW(SYS_mprotect), ALLOW(SYS_madvise),
      ALLOW(SYS_futex), ALLOW(SYS_rt_sigprocmask), ALLOW(SYS_fstat), ALLOW(SYS_newfstatat), ALLOW(SYS_getrandom),
      ALLOW(SYS_clock_gettime), ALLOW(SYS_getpid), ALLOW(SYS_exit_group),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_read, 2, 0),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_write, 1, 0),
      END,
      LOAD(args[0]),
      ALLOW((unsigned)debugger), ALLOW(1), ALLOW(2),
      END,
  };
  // clang-format on
  struct sock_fprog filter = {sizeof rules / sizeof *rules, rules};
  if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 && prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter) == 0) return unit;
#endif
  _exit(Int_val(unit) + 1);
}

/* Gives a library's handle, or fails with the system's message. */
value cekr_load(value path) {
  void *library = dlopen(String_val(path), RTLD_LAZY | RTLD_GLOBAL);
  if (library == NULL) caml_failwith(dlerror());
  return caml_copy_nativeint((intnat)library);
}

/* A library of 0 stands for all that the process has. A function that is not there is at 0. */
value cekr_find(value library, value name) {
  void *handle = Nativeint_val(library) == 0 ? RTLD_DEFAULT : (void *)Nativeint_val(library);
  return caml_copy_nativeint((intnat)dlsym(handle, String_val(name)));
}

enum { MOST_WORDS = 24, MOST_FLOATS = 8 };

/* Integers and floats go in separate registers, and a function takes no notice of more than it declares. So these
   parameters serve for every function. */
#define FOUR(all, first) all[first], all[(first) + 1], all[(first) + 2], all[(first) + 3]
#define EIGHT(all, first) FOUR(all, first), FOUR(all, (first) + 4)
#define EIGHT_OF(type) type, type, type, type, type, type, type, type
#define PARAMETERS EIGHT_OF(double), EIGHT_OF(intnat), EIGHT_OF(intnat), EIGHT_OF(intnat)
#define ARGUMENTS EIGHT(floats, 0), EIGHT(words, 0), EIGHT(words, 8), EIGHT(words, 16)

static intnat unboxed_integer(value boxed) {
  if (Is_long(boxed)) return Long_val(boxed);
  return strcmp(Custom_ops_val(boxed)->identifier, "_i") == 0 ? Int32_val(boxed) : Int64_val(boxed);
}

/* `convention` is as `elaborate/foreign.rs` describes it. That also keeps the list `arguments` within the limits. */
value cekr_call(value address, value convention, value arguments) {
  CAMLparam3(address, convention, arguments);
  CAMLlocalN(vector, MOST_WORDS);
  intnat words[MOST_WORDS] = {0};
  double floats[MOST_FLOATS] = {0};
  int count = 0, word_count = 0, float_count = 0;
  intnat function = Nativeint_val(address);
  for (; Is_block(arguments); arguments = Field(arguments, 1), count++) {
    value argument = Field(arguments, 0);
    int is_unboxed = Byte(convention, count + 1) == 'x';
    vector[count] = argument;
    if (is_unboxed && Is_block(argument) && Tag_val(argument) == Double_tag)
      floats[float_count++] = Double_val(argument);
    else
      words[word_count++] = is_unboxed ? unboxed_integer(argument) : argument;
  }
  char result = Byte(convention, 0);
  if (result == '*') CAMLreturn(((value(*)(value *, int))function)(vector, count));
  if (result == 'f') CAMLreturn(caml_copy_double(((double (*)(PARAMETERS))function)(ARGUMENTS)));
  intnat word = ((intnat(*)(PARAMETERS))function)(ARGUMENTS);
  if (result == 'i') CAMLreturn(caml_copy_int32((int32_t)word));
  if (result == 'j') CAMLreturn(caml_copy_int64(word));
  if (result == 'n') CAMLreturn(caml_copy_nativeint(word));
  CAMLreturn(result == '0' ? Val_long(word) : word);
}

value cekr_address(value block) { return Val_long((uintnat)block >> 1); }

value cekr_custom_name(value block) { return caml_copy_string(Custom_ops_val(block)->identifier); }

/* The hash of a custom block, or -1 if it has none. */
value cekr_custom_hash(value block) {
  intnat (*hash)(value) = Custom_ops_val(block)->hash;
  return Val_long(hash == NULL ? -1 : (intnat)(uint32_t)hash(block));
}

static char *bytes_of(value buffer) {
  return Tag_val(buffer) == Custom_tag ? (char *)Caml_ba_data_val(buffer) : (char *)buffer;
}

/* A buffer is a big array, or any other block. */
value cekr_read(value buffer, value start, value length) {
  CAMLparam1(buffer);
  value text = caml_alloc_string(Long_val(length));
  memcpy(Bytes_val(text), bytes_of(buffer) + Long_val(start), Long_val(length));
  CAMLreturn(text);
}

value cekr_write(value buffer, value start, value text) {
  memcpy(bytes_of(buffer) + Long_val(start), String_val(text), caml_string_length(text));
  return Val_unit;
}

/* The first and the last place at which a buffer differs from a copy of a part of it. They cross if none does. */
value cekr_difference(value buffer, value start, value copy, value length) {
  const char *now = bytes_of(buffer) + Long_val(start), *before = (const char *)copy;
  intnat first = 0, last = Long_val(length) - 1;
  if (memcmp(now, before, Long_val(length)) == 0) last = -1;
  while (first <= last && now[first] == before[first]) first++;
  while (first <= last && now[last] == before[last]) last--;
  value places = caml_alloc_small(2, 0);
  Field(places, 0) = Val_long(first);
  Field(places, 1) = Val_long(last);
  return places;
}
