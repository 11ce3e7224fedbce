(* The collector's controls. cekr's memory is not OCaml's, so most are accepted and change nothing.
   A value is freed only when the program asks for a major collection, which OCaml allows. *)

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
      stack_limit = (if _is_five then 134217728 else 1048576);
      allocation_policy = 2; window_size = 1; custom_major_ratio = 44; custom_minor_ratio = 100;
      custom_minor_max_size = 8192 }

let get () = { !_control with verbose = !_control.verbose }
external _limit_stack : int -> unit = "limit_stack"
external _has_fixed_stack : bool = "legacy_overflows_only_when_named"

(* Native code has the system's stack in OCaml 4. *)
let set control =
  let has_own_stack = _is_five || not Internal_collector._is_native in
  if control.stack_limit <> !_control.stack_limit && has_own_stack && not _has_fixed_stack then
    ignore (_limit_stack control.stack_limit);
  _control := { control with verbose = control.verbose }

let minor () = ()

(* An old recording has a warning in its log, if the program could have seen a collection. *)
external _only_warns : bool = "legacy_only_warns_of_collections"
let _is_observed = ref false
let _alarms = ref []

let rec _collect cycles =
  if _only_warns then (
    if !_is_observed && not _never_collects then
      _warn "a collection here empties no weak pointer and calls no finaliser, as OCaml's might")
  else
    let has_finalised = Internal_collector.collect () in
    List.iter (fun alarm -> !alarm ()) !_alarms;
    if has_finalised && cycles > 1 then _collect (cycles - 1)

let major () = _collect 1
let full_major () = _collect (if _is_five then 3 else 2)
let compact = full_major
let major_slice _ = 0

let _watch action watched is_last =
  let cannot_be_freed = Obj.is_int watched || Obj.tag watched = Obj.double_tag in
  _is_observed := true;
  if not _only_warns then (
    if cannot_be_freed then invalid_arg "Gc.finalise";
    Internal_collector.(finalisers := { watched; action; is_last } :: !finalisers))

let finalise action value = _watch action value false
let finalise_last action value = _watch action value true
let finalise_release () = ()
let create_alarm action = let alarm = ref action in _alarms := alarm :: !_alarms; alarm
let delete_alarm alarm = _alarms := List.filter (fun each -> each != alarm) !_alarms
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

module Memprof = struct
  type allocation_source = Normal | Marshal | Custom

  type allocation =
    { n_samples : int; size : int; source : allocation_source; callstack : Printexc.raw_backtrace }

  type ('minor, 'major) tracker = {
    alloc_minor : allocation -> 'minor option;
    alloc_major : allocation -> 'major option;
    promote : 'minor -> 'major option;
    dealloc_minor : 'minor -> unit;
    dealloc_major : 'major -> unit;
  }

  let null_tracker =
    { alloc_minor = (fun _ -> None); alloc_major = (fun _ -> None); promote = (fun _ -> None);
      dealloc_minor = (fun _ -> ()); dealloc_major = (fun _ -> ()) }

  let start ~sampling_rate:_ ?callstack_size:_ _ =
    _lacking "`Gc.Memprof`, since its memory is not OCaml's"
  let stop () = failwith "Gc.Memprof.stop: not started."
  let discard _ = ()
end
