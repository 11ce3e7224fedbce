/* One function for each way in which C code and OCaml meet. */

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <caml/alloc.h>
#include <caml/bigarray.h>
#include <caml/callback.h>
#include <caml/custom.h>
#include <caml/fail.h>
#include <caml/memory.h>
#include <caml/mlvalues.h>
#include <caml/unixsupport.h>

value add(value left, value right) { return Val_long(Long_val(left) + Long_val(right)); }
value same(value any) { return any; }

value shout(value text) {
  CAMLparam1(text);
  CAMLlocal1(loud);
  loud = caml_alloc_initialized_string(caml_string_length(text), String_val(text));
  for (mlsize_t index = 0; index < caml_string_length(loud); index++) Bytes_val(loud)[index] &= ~32;
  CAMLreturn(loud);
}

double scale(double number, intnat times) { return number * (double)times; }
value scale_byte(value number, value times) { return caml_copy_double(scale(Double_val(number), Long_val(times))); }
int64_t widen(int32_t narrow) { return (int64_t)narrow << 32; }
value widen_byte(value narrow) { return caml_copy_int64(widen(Int32_val(narrow))); }
value next_native(value number) { return caml_copy_nativeint(Nativeint_val(number) + 1); }

value sum7(value a, value b, value c, value d, value e, value f, value g) {
  return Val_long(Long_val(a) + Long_val(b) + Long_val(c) + Long_val(d) + Long_val(e) + Long_val(f) + Long_val(g));
}
value sum7_byte(value *all, int count) {
  (void)count;
  return sum7(all[0], all[1], all[2], all[3], all[4], all[5], all[6]);
}

value count_up(value count) {
  CAMLparam1(count);
  CAMLlocal2(list, cell);
  list = Val_emptylist;
  for (long number = Long_val(count); number > 0; number--) {
    cell = caml_alloc(2, 0);
    Store_field(cell, 0, Val_long(number));
    Store_field(cell, 1, list);
    list = cell;
  }
  CAMLreturn(list);
}

value length(value list) {
  long count = 0;
  for (; list != Val_emptylist; list = Field(list, 1)) count++;
  return Val_long(count);
}

/* Gives `Dot`, `Circle 1.5` or `Box (2, "lid")`. */
value shape(value which) {
  CAMLparam1(which);
  CAMLlocal1(made);
  if (Long_val(which) == 0) CAMLreturn(Val_int(0));
  made = caml_alloc(Long_val(which), Long_val(which) - 1);
  if (Long_val(which) == 1) {
    Store_field(made, 0, caml_copy_double(1.5));
  } else {
    Store_field(made, 0, Val_int(2));
    Store_field(made, 1, caml_copy_string("lid"));
  }
  CAMLreturn(made);
}

value person(value name) {
  CAMLparam1(name);
  CAMLlocal2(made, some);
  some = caml_alloc(1, 0);
  Store_field(some, 0, Val_int('x'));
  made = caml_alloc(3, 0);
  Store_field(made, 0, name);
  Store_field(made, 1, Val_true);
  Store_field(made, 2, some);
  CAMLreturn(made);
}

value colour(value given) { return caml_hash_variant(given == caml_hash_variant("Red") ? "Green" : "Red"); }

value reverse_floats(value array) {
  for (mlsize_t low = 0, high = Wosize_val(array); low + 1 < high; low++, high--) {
    double first = Double_flat_field(array, low);
    Store_double_flat_field(array, low, Double_flat_field(array, high - 1));
    Store_double_flat_field(array, high - 1, first);
  }
  return Val_unit;
}

value rename_first(value block) {
  CAMLparam1(block);
  Store_field(block, 0, caml_copy_string("renamed"));
  CAMLreturn(Val_unit);
}

value stamp(value bytes, value place) {
  Bytes_val(bytes)[Long_val(place)] = '#';
  return Val_unit;
}

value double_all(value array) {
  double *elements = Caml_ba_data_val(array);
  for (uintnat index = 0; index < caml_ba_num_elts(Caml_ba_array_val(array)); index++) elements[index] *= 2;
  return Val_unit;
}

value squares(value count) {
  value array = caml_ba_alloc_dims(CAML_BA_INT32 | CAML_BA_C_LAYOUT, 1, NULL, Long_val(count));
  for (int index = 0; index < Long_val(count); index++) ((int32_t *)Caml_ba_data_val(array))[index] = index * index;
  return array;
}

#define COUNT(counter) (*(long *)Data_custom_val(counter))
static int compare_counters(value left, value right) { return (COUNT(left) > COUNT(right)) - (COUNT(left) < COUNT(right)); }
static struct custom_operations counter_operations = {.identifier = "counter", .compare = compare_counters};

value counter(value start) {
  value made = caml_alloc_custom(&counter_operations, sizeof(long), 0, 1);
  COUNT(made) = Long_val(start);
  return made;
}
value bump(value counter) { return Val_long(++COUNT(counter)); }

value complain(value which) {
  switch (Long_val(which)) {
    case 0: caml_failwith("from C");
    case 1: caml_invalid_argument("also from C");
    case 2: caml_raise_not_found();
    case 3: caml_raise_with_arg(*caml_named_value("Code"), Val_int(42));
    case 4: caml_raise_constant(*caml_named_value("Plain"));
    default: open("/no/such/file", O_RDONLY); uerror("complain", Nothing);
  }
}

value twice(value function, value start) {
  CAMLparam2(function, start);
  start = caml_callback(function, start);
  CAMLreturn(caml_callback(function, start));
}

value apply2(value function, value left, value right) { return caml_callback2(function, left, right); }
value survives(value function) { return Val_bool(!Is_exception_result(caml_callback_exn(function, Val_unit))); }
value greet(value name) { return caml_callback(*caml_named_value("greeting"), name); }

static value remembered = Val_unit;
value remember(value function) {
  remembered = function;
  caml_register_global_root(&remembered);
  return Val_unit;
}
value recall(value argument) { return caml_callback(remembered, argument); }

value say(value text) {
  printf("%s\n", String_val(text));
  fflush(stdout);
  return Val_unit;
}

value write_to(value file, value text) { return Val_long(write(Int_val(file), String_val(text), caml_string_length(text))); }
value open_for_reading(value path) { return Val_int(open(String_val(path), O_RDONLY)); }
value variable(value name) { return caml_copy_string(getenv(String_val(name))); }
value crash(value address) { return Val_int(*(volatile int *)Long_val(address)); }
value leave(value code) { exit(Int_val(code)); }
