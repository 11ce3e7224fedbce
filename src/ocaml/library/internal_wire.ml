(* Values as text, on their way to and from the helper process that runs C code. `project/helper/wire.ml` is the
   other end, and describes the format. *)

module Buffers = Internal_buffers

external _make : int -> 'field list -> 'a = "cell_make"
external _exception : 'slot -> 'arguments -> exn = "extension_make"
external _cast : 'a -> 'b = "cast"
external can_change : 'a -> bool = "can_change"
external tuple : int = "constant_tuple"
external _as_bytes : string -> bytes = "%bytes_of_string"
external stop : string -> 'a = "stop"

(* A value that only C can look into. It stays in the helper, which the machine asks to compare two of them. *)
type handle = { handle' : int; hash' : 'int_or_unit; made_by' : string } [@@custom']

(* What the written type says of a value from C, so that it gets the names of its constructors and fields.
   `elaborate/forms.rs` has the letters. *)
type form = { letter : char; tag : int; parts : form list }

let any = { letter = '_'; tag = 0; parts = [] }

(* A place in a text that is being read. *)
type cursor = { text : string; mutable place : int }

let letter cursor = cursor.place <- cursor.place + 1; _get cursor.text (cursor.place - 1)

let word cursor =
  let start = cursor.place in
  let finish = _find cursor.text start ' ' in
  cursor.place <- finish + 1;
  _sub cursor.text start (finish - start)

let number cursor = int_of_string (word cursor)
let take cursor size =
  cursor.place <- cursor.place + size; _sub cursor.text (cursor.place - size) size
let counted cursor = take cursor (number cursor)
let rec several count read =
  if count = 0 then [] else let first = read () in first :: several (count - 1) read

let rec read_form cursor =
  let letter = letter cursor in
  let tag = number cursor in
  { letter; tag; parts = several (number cursor) (fun () -> read_form cursor) }

(* Exceptions go by their places in this list, which starts as the helper's does. *)
let exceptions =
  ref (List.map Obj.Extension_constructor.of_val
         [ Out_of_memory; Sys_error ""; Failure ""; Invalid_argument ""; End_of_file;
           Division_by_zero; Not_found; Stack_overflow; Sys_blocked_io;
           Unix.Unix_error (Unix.EPERM, "", "") ])

let unix_error = 9

(* Each object that is sent gets the next number. One that C may keep and give back is found by that for good. *)
let count = ref 0
let kept = Hashtbl.create 16
let handles = Hashtbl.create 16

(* The big arrays of which the helper has a copy, each whole and with its number. Latest first. *)
let storages = ref []
let most_storages = 16

(* A message that is being written. *)
type message = {
  mutable pieces : string list;  (* Last first. *)
  mutable seen : ('address, int) Hashtbl.t;  (* It is [()] until a block has been written. *)
  mutable objects : (int * 'value) list;
  mutable arrays : (int * 'array) list;  (* Each with the number of its storage. *)
}

let add message piece = message.pieces <- piece :: message.pieces
let add_number message number = message.pieces <- ' ' :: string_of_int number :: message.pieces
let add_item message letter number = add message letter; add_number message number
let add_counted message text = add_number message (_length text); add message text
let start letter =
  let message = { pieces = []; seen = (); objects = []; arrays = [] } in
  add_item message letter !count; message
let contents text = if _kind text = 3 then text else _bytes_sub text 0 (_length text)

(* Has the helper drop the storages that have not been used for longest. *)
let forget_storages message =
  if List.compare_length_with !storages most_storages > 0 then begin
    let is_recent index _ = index < most_storages / 2 in
    List.iteri
      (fun index (number, _) -> if not (is_recent index ()) then add_item message 'X' number)
      !storages;
    storages := List.filteri is_recent !storages
  end

let byte_offset (array : _ Bigarray.view) =
  array.Bigarray.start' * Buffers.width array.Bigarray.kind'

let whole_of array =
  Bigarray.{ array with start' = 0; layout' = C_layout;
                        dimensions' = [| Array.length array.elements' |] }

let write_array message fresh array =
  let open Bigarray in
  let is_own (_, whole) = whole.elements' == array.elements' && whole.kind' == array.kind' in
  let ((storage, _) as entry) =
    Option.value (List.find_opt is_own !storages) ~default:(fresh, whole_of array)
  in
  storages := entry :: List.filter (( != ) entry) !storages;
  message.arrays <- (storage, array) :: message.arrays;
  add_item message 'a' storage;
  List.iter (add_number message)
    ([ Printexc._rank array.kind'; Array.length array.elements'; array.start';
       Printexc._rank array.layout';
       Array.length array.dimensions' ] @ Array.to_list array.dimensions');
  add_counted message (Buffers.slice array 0 (Buffers.size array))

let write_exception message slot =
  if not (List.memq slot !exceptions) then exceptions := !exceptions @ [ slot ];
  add_item message 'e' (Option.get (List.find_index (( == ) slot) !exceptions));
  add_counted message (Obj.Extension_constructor.name slot)

let is_scanned tag = tag <= Obj.forcing_tag - 1 || tag = Obj.double_array_tag

(* Of the custom blocks, only these have no parts. *)
let is_big_integer value = Printexc._count value = 0

let rec write message form value =
  if _kind value = 0 then add_item message 'i' value
  else
    let value = _cast value in
    let tag = Obj.tag value and kind = _kind value in
    if tag = Obj.int_tag then add_item message 'i' (value + 0)
    else if tag = Obj.double_tag then
      (add message 'f'; add message (Int64.to_string (Int64.bits_of_float value)); add message ' ')
    else if kind >= 10 then
      (add_item message 'w' (kind - 10); add message (Int64.to_string (_convert 0L value));
       add message ' ')
    else if tag = Obj.custom_tag && Printexc._count value = 3 then
      add_item message 'h' value.handle'
    else if tag = Obj.custom_tag && is_big_integer value then
      (add message 'z'; add_counted message (Z.to_string value))
    else if tag = Obj.object_tag && Obj.size value > 0 then write_exception message value
    else if tag = Obj.forward_tag then write message form (Obj.field value 0)
    else begin
      if message.seen == () then message.seen <- Hashtbl.create 1;
      match Hashtbl.find_opt message.seen (Obj._address value) with
      | Some number -> add_item message 'r' number
      | None -> write_object message form value tag
    end

and write_object message form value tag =
  let own = !count in
  incr count;
  Hashtbl.add message.seen (Obj._address value) own;
  message.objects <- (own, value) :: message.objects;
  if tag = Obj.string_tag then (add message 's'; add_counted message (contents value))
  else if tag = Obj.custom_tag && Printexc._count value = 5 then write_array message own value
  else if is_scanned tag then begin
    let size = Obj.size value and is_kept = can_change value in
    if is_kept then Hashtbl.add kept own (value, form);
    add_item message (if is_kept then 'k' else 'b') tag;
    add_number message size;
    for index = 0 to size - 2 do write message any (Obj.field value index) done;
    if size > 0 then write message any (Obj.field value (size - 1))
  end
  else (Hashtbl.add kept own (value, form); add message 'c')

(* Reading a reply. [lent] has the objects of the calls that are under way. *)

type reply =
  { cursor : cursor; lent : (int * 'value) list list; name : string; mutable made : 'blocks }

let find reply number =
  match Hashtbl.find_opt kept number with
  | Some (value, _) -> value
  | None -> Option.get (List.find_map (List.assoc_opt number) reply.lent)

let read_array cursor =
  let storage = number cursor in
  let kind = Marshal._big_kinds.(number cursor) in
  let layout = if number cursor = 0 then Bigarray.C_layout else Bigarray.Fortran_layout in
  let array =
    Buffers.create kind layout (Array.of_list (several (number cursor) (fun () -> number cursor)))
  in
  Buffers.store (counted cursor) array 0;
  storages := (storage, whole_of array) :: !storages;
  array

let read_handle reply =
  let handle' = number reply.cursor in
  let hash = word reply.cursor in
  if not (Hashtbl.mem handles handle') then
    Hashtbl.add handles handle'
      { handle'; hash' = (if hash = "" then () else int_of_string hash); made_by' = reply.name };
  Hashtbl.find handles handle'

(* The constructor of a form that has this rank among those with arguments, or among those with none. *)
let constructor form has_arguments rank =
  let candidates = List.filter (fun each -> each.parts != [] = has_arguments) form.parts in
  if rank < 0 then None else List.nth_opt candidates rank

let immediate form number =
  match form.letter with
  | '0' -> number
  | 'c' when number land 255 = number -> _char number
  | 'l' when number = 0 -> []
  | 'v' when constructor form false number != None ->
    _make (Option.get (constructor form false number)).tag []
  | _ -> _cast number

let rec read reply form =
  let cursor = reply.cursor in
  match letter cursor with
  | 'i' -> immediate form (number cursor)
  | 'f' -> Int64.float_of_bits (Int64.of_string (word cursor))
  | 'w' ->
    let sample = List.nth [ 0l; 0L; 0n ] (number cursor) in
    _convert sample (Int64.of_string (word cursor))
  | 'z' -> Z.of_string (counted cursor)
  | 'h' -> read_handle reply
  | 'e' -> List.nth !exceptions (number cursor)
  | 'r' -> find reply (number cursor)
  | 'q' ->
    let found = reply.made.(number cursor) in
    if found == () then
      stop ("cekr cannot take the cyclic value that `" ^ reply.name ^ "` has made") else found
  | letter ->
    let own = number cursor in
    if reply.made == () then reply.made <- Array.make (_length cursor.text) ();
    let value = read_object reply form letter own in
    reply.made.(own) <- value;
    value

and read_object reply form letter own =
  let cursor = reply.cursor in
  match letter with
  | 'a' -> read_array cursor
  | 's' when form.letter = 's' -> counted cursor
  | 's' when form.letter = 'y' -> Bytes.of_string (counted cursor)
  (* A string of a type that is not known to be one is often a buffer, which C changes in a later call. *)
  | 's' -> _cast (Bytes._view (Bytes.of_string (counted cursor)))
  | 'E' ->
    let slot = number cursor in
    let arguments = several (number cursor) (fun () -> read reply { any with letter = 's' }) in
    let with_error (error :: names) =
      (if _kind error = 0 then Internal_errors._of_code error
       else Unix.EUNKNOWNERR (Obj.field error 0)) :: names
    in
    _exception (List.nth !exceptions slot)
      (_make tuple (if slot = unix_error then with_error arguments else arguments))
  | _ ->
    let tag = number cursor in
    let size = number cursor in
    match (form.letter, if form.letter = 'v' then constructor form true tag else None) with
    | 'l', _ when size = 2 -> let head = read reply (List.hd form.parts) in head :: read reply form
    | 'a', _ -> Array.init size (fun _ -> read reply (List.hd form.parts))
    | _, Some made when List.length made.parts = size ->
      _make made.tag (List.map (read reply) made.parts)
    | _ when size = 0 -> [||]
    | _ ->
      let block =
        if tag = Obj.double_array_tag then _cast (Array.make size 0.) else Obj.new_block tag size
      in
      reply.made.(own) <- block;
      for index = 0 to size - 1 do Obj.set_field block index (read reply any) done;
      block

(* A value from C, in the same form as the one that it replaces, where that can be told. *)
let like before value =
  match _kind before with
  | 1 when _kind value = 0 -> _char value
  | 2 when _kind value = 0 && (before == true || before == false) -> value <> 0
  | _ -> value

(* Makes the changes that C has made to the program's objects, and gives the letter after them. *)
let rec apply_changes reply =
  let cursor = reply.cursor in
  match letter cursor with
  | 'S' ->
    let text = find reply (number cursor) in
    let bytes = if _kind text = 9 then text else _as_bytes text in
    if _kind text = 3 && bytes != _as_bytes text then
      stop ("the C function behind `" ^ reply.name
            ^ "` has changed a string, which cekr cannot do");
    let start = number cursor in
    _store (counted cursor) bytes start;
    apply_changes reply
  | 'A' ->
    let whole = List.assoc (number cursor) !storages in
    let start = number cursor in
    Buffers.store (counted cursor) whole start;
    apply_changes reply
  | 'B' ->
    let block = find reply (number cursor) in
    let index = number cursor in
    Obj.set_field block index (like (Obj.field block index) (read reply any));
    apply_changes reply
  | other -> other

(* Notes how the objects of a call are, and gives the function that later writes what has changed in them. *)
let watch call =
  let of_text letter number start current =
    let before = current () in
    fun message ->
      let now = current () in
      if now <> before then
        (add_item message letter number; add_number message start; add_counted message now)
  in
  let of_object (number, value) =
    if _kind value = 9 then Some (of_text 'S' number 0 (fun () -> contents value))
    else if not (can_change value && is_scanned (Obj.tag value)) then None
    else
      let before = Array.init (Obj.size value) (Obj.field value) in
      let note message index old =
        let now = Obj.field value index in
        if not (now == old || (_kind now = 4 && _kind old = 4 && compare now old = 0)) then
          (add_item message 'B' number; add_number message index; write message any now)
      in
      Some (fun message -> Array.iteri (note message) before)
  in
  let of_array (storage, array) =
    of_text 'A' storage (byte_offset array) (fun () -> Buffers.slice array 0 (Buffers.size array))
  in
  let all = List.filter_map of_object call.objects @ List.map of_array call.arrays in
  fun message -> List.iter (fun write_change -> write_change message) all
