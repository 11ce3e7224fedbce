(* Calling C. Each call is a request, which the helper process answers, so a replay needs neither. *)

open Internal_wire
module Descriptors = Internal_descriptors

(* The helper has one stack, so a thread that is in a callback has it to itself. *)
let holder = ref ()
let gate = Internal_threads.new_gate ()

(* The objects of the calls that are under way, innermost first. *)
let lent = ref []

(* C finds the program's descriptors under the program's own numbers. *)
let lend_descriptors () =
  let lend descriptor =
    let entry = Descriptors.entry descriptor in
    if not entry.Descriptors.is_lent' then
      ignore (_system "lend_to_c" entry.Descriptors.channel' descriptor);
    entry.Descriptors.is_lent' <- true
  in
  List.iter lend
    (List.filter (fun descriptor -> descriptor > 2 && descriptor < Descriptors.first_of_c)
       (Descriptors.all ()));
  Descriptors.has_unlent := false

let ended name cursor =
  let code = number cursor in
  match number cursor with
  | 0 -> _exit code
  | 9 | 15 | 2 | 1 as signal ->
    stop ("the process that runs the C code was ended by " ^ Internal_signals.name signal ^ ", so `"
          ^ name ^ "` has no result")
  | signal ->
    stop ("the C function behind `" ^ name ^ "` has crashed with " ^ Internal_signals.name signal)

(* Sends a message, runs the callbacks that C asks for, and gives the result. [call] has the arguments. *)
let rec exchange name form call message =
  if !Descriptors.has_unlent then lend_descriptors ();
  let cursor = { text = _system "call_c" name (_join message.pieces); place = 0 } in
  let output = number cursor in
  let errors = number cursor in
  if output > 0 then print_string (take cursor output);
  if errors > 0 then prerr_string (take cursor errors);
  let reply = { cursor; lent = call.objects :: !lent; name; made = () } in
  match apply_changes reply with
  | 'v' -> read reply form
  | 't' -> raise (read reply any)
  | 'k' -> exchange name form call (call_back reply call)
  | 'x' -> ended name cursor
  | _ ->
    stop ("cekr cannot call the C function behind `" ^ name ^ "`: "
          ^ take cursor (_length cursor.text - cursor.place))

(* Applies one of the program's functions to an argument, and gives the message with the outcome. *)
and call_back reply call =
  let callee, form = Hashtbl.find kept (number reply.cursor) in
  let [ parameter; result ] = if form.letter = '>' then form.parts else [ any; any ] in
  let argument = read reply parameter in
  let write_changes = watch call and outer = !lent and outer_holder = !holder in
  lent := reply.lent;
  holder := !Internal_threads.running;
  let outcome = match callee argument with value -> Ok value | exception failure -> Error failure in
  lent := outer;
  holder := outer_holder;
  if outer_holder == () then Internal_threads.announce gate;
  let message = start 'b' in
  write_changes message;
  (match outcome with
   | Ok value -> add message 'v'; write message result value
   | Error failure -> add message 't'; write message any failure);
  message

let register (name, value) =
  let message = start 'n' in
  add_counted message name;
  write message any value;
  ignore (_system "call_c" "Callback.register" (_join message.pieces))

let call name symbols forms arguments =
  if !holder != () && !holder != !Internal_threads.running then
    Internal_threads.wait_at gate "another thread's call of C" Internal_threads.no_more
      (fun () -> !holder == ());
  Descriptors.has_c := true;
  if !_named_values != [] then (List.iter register (List.rev !_named_values); _named_values := []);
  let message = start 'c' in
  if !lent == [] && !storages != [] then forget_storages message;
  add message '.';
  add_counted message symbols;
  let rec write_all (form :: later) = function
    | [] -> form
    | argument :: rest ->
      if _kind argument = 7 && Obj.tag argument = Obj.custom_tag
         && Printexc._count argument = 1 then
        stop ("cekr cannot give a channel to the C function behind `" ^ name ^ "`");
      write message form argument;
      write_all later rest
  in
  exchange name (write_all forms arguments) message message

(* The function that an [external] calls. [forms] has the form of each parameter and then that of the result. *)
let stub name symbols arity forms =
  let cursor = { text = forms; place = 0 } in
  let forms = several (arity + 1) (fun () -> read_form cursor) in
  fun arguments -> call name symbols forms (Array.to_list arguments)
