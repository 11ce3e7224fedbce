(* The helper process, which runs a program's C code for cekr. Its arguments are the shared libraries of that code.
   `debugger/world/helper.rs` describes the frames, and `wire.ml` the values.

   A message starts with a letter and the number of its first object.
     c … CHANGES . SYMBOLS ITEM…   calls a function
     b … CHANGES v|t ITEM          is the result or the exception of a callback
     n … NAME ITEM                 names a value, as [Callback.register] does
     o … ITEM ITEM                 compares two handles
   A reply has changes, and then
     v ITEM, t ITEM                a result or an exception
     k N ITEM                      a call of one of the program's functions
     n CAUSE                       a function that cannot be called *)

open Wire

let libraries, failures =
  let load path = try Either.Left (System.load path) with Failure cause -> Either.Right cause in
  List.partition_map load (List.tl (Array.to_list Sys.argv))

let starts_with (start : string) (text : string) : bool =
  String.length text >= String.length start && String.sub text 0 (String.length start) = start

(* The runtime's own functions would work on the helper's heap, and not on the program's. *)
let find (name : string) : nativeint =
  let is_runtimes = starts_with "caml_" name && not (starts_with "caml_unix_" name) in
  let places = List.rev_append libraries (if is_runtimes then [] else [ 0n ]) in
  Option.value ~default:0n
    (List.find_opt (( <> ) 0n) (List.map (fun place -> System.find place name) places))

let functions : (string, (nativeint * string) option) Hashtbl.t = Hashtbl.create 64

(* [symbols] has names and their conventions in turn. The first that is there counts. *)
let resolve (symbols : string) : (nativeint * string) option =
  let rec first = function
    | name :: convention :: others ->
      (match find name with 0n -> first others | found -> Some (found, convention))
    | _ -> None
  in
  if not (Hashtbl.mem functions symbols) then
    Hashtbl.add functions symbols (first (String.split_on_char ' ' symbols));
  Hashtbl.find functions symbols

(* [value] is [None] if the reply ends in text. *)
let reply (head : string) (value : Obj.t option) : unit =
  let reply = { buffer = Buffer.create 64; written = Hashtbl.create 1 } in
  let has_objects = List.exists (fun call -> Hashtbl.length call.objects > 0) !calls in
  if has_objects || Option.fold value ~none:false ~some:Obj.is_block then Gc.minor ();
  Buffer.add_int64_le reply.buffer 0L;
  write_changes reply;
  Buffer.add_string reply.buffer head;
  Option.iter (write reply) value;
  System.send (Buffer.to_bytes reply.buffer)

let reply_with (work : unit -> Obj.t) : unit =
  match work () with
  | value -> reply "v" (Some value)
  | exception failure -> reply "t" (Some (Obj.repr failure))

let call (message : message) : unit =
  ignore (apply_changes message);
  let symbols = counted message.cursor in
  let rec arguments () =
    if message.cursor.place = String.length message.cursor.text then []
    else let first = read message in first :: arguments ()
  in
  let arguments = arguments () in
  remember ~is_call:true message;
  calls := message :: !calls;
  (match resolve symbols with
   | Some (address, convention) -> reply_with (fun () -> System.call address convention arguments)
   | None ->
     let name = List.hd (String.split_on_char ' ' symbols) in
     reply (String.concat "; "
              (Printf.sprintf "nno C code of the program has \"%s\"" name :: failures)) None);
  calls := List.tl !calls;
  forget message

(* Serves the debugger until a callback ends, and gives the outcome of that. *)
let rec serve () : (Obj.t, exn) result =
  let cursor = { text = System.receive (); place = 0 } in
  let rest () = take cursor (String.length cursor.text - cursor.place) in
  let frame = letter cursor in
  let kind = if frame = 'm' then letter cursor else ' ' in
  let message =
    { cursor; first = (if frame = 'm' then number cursor else 0); objects = Hashtbl.create 1 }
  in
  if kind = 'b' then begin
    let has_returned = apply_changes message = 'v' in
    let value = read message in
    remember ~is_call:false message;
    if has_returned then Ok value else Error (Obj.obj value)
  end
  else begin
    (match (frame, kind) with
     | 'm', 'c' -> call message
     | 'm', 'n' ->
       let name = counted cursor in
       Callback.register name (read message);
       remember ~is_call:false message;
       reply "v" (Some (Obj.repr ()))
     | 'm', _ ->
       let left = read message in reply_with (fun () -> Obj.repr (compare left (read message)))
     | 'f', _ -> (try Sys.chdir (rest ()) with Sys_error _ -> ())
     | 'v', _ ->
       let name = take cursor (String.index cursor.text '=' - cursor.place) in
       ignore (letter cursor);
       Unix.putenv name (rest ())
     | ('l' | 't'), _ -> System.pass_descriptor ~is_incoming:(frame = 'l') (int_of_string (rest ()))
     | 'c', _ -> System.close (int_of_string (rest ()))
     | _ -> System.seal ());
    serve ()
  end

let () =
  (call_back :=
     fun id argument ->
       reply (Printf.sprintf "k%d " id) (Some argument);
       match serve () with Ok value -> value | Error failure -> raise failure);
  System.start ();
  ignore (serve ())
