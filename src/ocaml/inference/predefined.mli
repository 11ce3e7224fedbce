(* The types and exceptions that the language itself knows. The constants of `types/declaration.rs` count on this order. *)

type int
type char
type string
type float
type int32
type int64
type nativeint
type exn = ..
type 'a array
type +'a lazy_t
type ('a, 'b, 'c, 'd, 'e, 'f) format6
type 'a eff = ..
type (-'a, +'b) continuation
type extension_constructor
type unit = ()
type bool = false | true
type 'a list = [] | ( :: ) of 'a * 'a list
type 'a option = None | Some of 'a
type bytes
type floatarray
type +'a iarray
type 'a atomic_loc

exception Assert_failure of (string * int * int)
exception Division_by_zero
exception End_of_file
exception Failure of string
exception Invalid_argument of string
exception Match_failure of (string * int * int)
exception Not_found
exception Out_of_memory
exception Stack_overflow
exception Sys_blocked_io
exception Sys_error of string
exception Undefined_recursive_module of (string * int * int)
