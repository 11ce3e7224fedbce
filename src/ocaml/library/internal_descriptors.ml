(* The program's file descriptors. As in OCaml each is a small number, and the lowest free one is used first. A
   channel's own number is never used twice, so a table leads from the one to the other. *)

open Internal_errors

(* What copies of a descriptor have in common. Limits are in seconds, and 0 is none. *)
type modes = {
  mutable is_blocking' : bool;
  mutable receive_limit' : float;
  mutable send_limit' : float;
  mutable idle_options' : (string * int) list;  (* The options that are only remembered. *)
}

type entry = { channel' : int; modes' : modes; mutable is_lent' : bool }

let fresh_modes () =
  { is_blocking' = true; receive_limit' = 0.; send_limit' = 0.; idle_options' = [] }

let usual_modes = fresh_modes ()
let capacity = 0x100000

(* A free place has [()]. The standard descriptors have [untouched] until something is asked of them. *)
let untouched = 1
let table = ref (Array.make 3 untouched)
let place descriptor =
  if descriptor >= 0 && descriptor < Array.length !table then !table.(descriptor) else ()

(* No descriptor from this one on has been used. *)
let limit = ref 3

(* C code has a copy of each open descriptor unless this is set. *)
let has_unlent = ref false

(* The descriptors that C code makes start here, once any has run. *)
let first_of_c = 512
let has_c = ref false

let put descriptor channel modes =
  if descriptor >= Array.length !table then
    table := Array.append !table (Array.make (descriptor + 1) ());
  !table.(descriptor) <- { channel' = channel; modes' = modes; is_lent' = false };
  limit := max !limit (descriptor + 1);
  has_unlent := true

let rec entry descriptor =
  if _has_only_files then { channel' = descriptor; modes' = usual_modes; is_lent' = false }
  else
    let found = place descriptor in
    if found == untouched then (put descriptor descriptor (fresh_modes ()); entry descriptor)
    else if found != () then found
    else if !has_c && descriptor >= first_of_c && descriptor < capacity then begin
      put descriptor (_system "take_from_c" 0 descriptor) (fresh_modes ());
      (place descriptor).is_lent' <- true;
      entry descriptor
    end
    else raise (Failed EBADF)

let channel descriptor = (entry descriptor).channel'
let is_open descriptor = place descriptor != ()
let remove descriptor = if is_open descriptor && not _has_only_files then !table.(descriptor) <- ()

(* The first descriptor that leads to a channel, or -1. *)
let find channel =
  let rec from descriptor =
    if descriptor = !limit then -1
    else
      let found = place descriptor in
      if found != () && (if found == untouched then descriptor else found.channel') = channel then
        descriptor
      else from (descriptor + 1)
  in
  from 0

let add_sharing modes channel =
  let rec free descriptor = if is_open descriptor then free (descriptor + 1) else descriptor in
  if _has_only_files then channel
  else
    match free 0 with
    | (0 | 1 | 2) as standard when channel > 2 ->
      (* The program has closed a standard descriptor, so this takes its place for [print_string] too. *)
      ignore (_system "duplicate" channel standard);
      ignore (_system "close" channel 0);
      put standard standard modes;
      standard
    | descriptor -> put descriptor channel modes; descriptor

let add channel = add_sharing (fresh_modes ()) channel
let all () = List.filter is_open (List.init !limit _identity)
