(* The collector's controls. cekr's memory is not OCaml's, so they are accepted and change nothing.
   No value is ever finalised, which OCaml allows. *)

type control = {
  mutable minor_heap_size : int;
  mutable major_heap_increment : int;
  mutable space_overhead : int;
  mutable verbose : int;
  mutable max_overhead : int;
  mutable stack_limit : int;
  mutable allocation_policy : int;
  window_size : int;
  custom_major_ratio : int;
  custom_minor_ratio : int;
  custom_minor_max_size : int;
}

let _control =
  ref
    { minor_heap_size = 262144;
      major_heap_increment = 15;
      space_overhead = 120;
      verbose = 0;
      max_overhead = 500;
      stack_limit = 1048576;
      allocation_policy = 2; window_size = 1; custom_major_ratio = 44; custom_minor_ratio = 100;
      custom_minor_max_size = 8192 }

let get () = { !_control with verbose = !_control.verbose }
let set control = _control := { control with verbose = control.verbose }
let minor () = ()

(* Whether the program has made anything by which it could see a collection. *)
let _is_observed = ref false

let _collect () =
  if !_is_observed then
    _warn "a collection here empties no weak pointer and calls no finaliser, as OCaml's might"

let major () = if _never_collects then () else _collect ()
let full_major () = if _never_collects then () else _collect ()
let compact () = if _never_collects then () else _collect ()
let major_slice _ = 0
let finalise _ _ = _is_observed := true
let finalise_last _ _ = _is_observed := true
let finalise_release () = ()
let create_alarm _ = ()
let delete_alarm () = ()
let eventlog_pause () = ()
let eventlog_resume () = ()

type stat = {
  minor_words : float;
  promoted_words : float;
  major_words : float;
  minor_collections : int;
  major_collections : int;
  heap_words : int;
  heap_chunks : int;
  live_words : int;
  live_blocks : int;
  free_words : int;
  free_blocks : int;
  largest_free : int;
  fragments : int;
  compactions : int;
  top_heap_words : int;
  stack_size : int;
  forced_major_collections : int;
}

let _unmeasured value =
  _warn "Gc's statistics are all zero, since cekr's memory is not OCaml's"; value

let stat () =
  _unmeasured
    { minor_words = 0.;
      promoted_words = 0.;
      major_words = 0.;
      minor_collections = 0;
      major_collections = 0;
      heap_words = 0;
      heap_chunks = 0;
      live_words = 0;
      live_blocks = 0; free_words = 0; free_blocks = 0; largest_free = 0; fragments = 0;
      compactions = 0; top_heap_words = 0; stack_size = 0; forced_major_collections = 0 }

let quick_stat = stat
let counters () = _unmeasured (0., 0., 0.)
let minor_words () = _unmeasured 0.
let allocated_bytes = minor_words
let get_minor_free () = _unmeasured 0
let get_bucket _ = _unmeasured 0
let get_credit = get_minor_free
let huge_fallback_count = get_minor_free
let print_stat channel = output_string channel (_unmeasured "no statistics\n")
