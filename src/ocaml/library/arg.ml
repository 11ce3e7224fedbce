(* Command-line options. *)

type spec =
  | Unit of (unit -> unit) | Bool of (bool -> unit) | Set of bool ref | Clear of bool ref
  | String of (string -> unit) | Set_string of string ref | Int of (int -> unit)
  | Set_int of int ref
  | Float of (float -> unit) | Set_float of float ref | Tuple of spec list
  | Symbol of string list * (string -> unit)
  | Rest of (string -> unit) | Rest_all of (string list -> unit)
  | Expand of (string -> string array)

exception Bad of string
exception Help of string

let current = ref 0

let _with_help specs =
  let help key =
    if List.exists (fun (each, _, _) -> each = key) specs then []
    else [ (key, Unit (fun () -> raise (Help "")), " Display this list of options") ]
  in
  specs @ help "-help" @ help "--help"

let usage_string specs message =
  let line = function
    | _, _, "" -> ""
    | key, Symbol (symbols, _), doc ->
      "  " ^ key ^ " {" ^ String.concat "|" symbols ^ "}" ^ doc ^ "\n"
    | key, _, doc -> "  " ^ key ^ " " ^ doc ^ "\n"
  in
  String.concat "" (message :: "\n" :: List.map line (_with_help specs))

let usage specs message = prerr_string (usage_string specs message)

let parse_and_expand_argv_dynamic current argv specs anonymous message =
  let program = if !current < Array.length !argv then !argv.(!current) else "(?)" in
  let bad text = raise (Bad text) in
  let option word =
    let find key = List.find_opt (fun (each, _, _) -> each = key) (_with_help !specs) in
    let found, attached =
      match (find word, String.index_opt word '=') with
      | None, Some i -> (find (_sub word 0 i), Some (_sub word (i + 1) (_length word - i - 1)))
      | found, _ -> (found, None)
    in
    let next () =
      match attached with
      | Some text -> text
      | None ->
        if !current + 1 < Array.length !argv then (incr current; !argv.(!current))
        else bad ("option '" ^ word ^ "' needs an argument")
    in
    let wrong text wanted =
      bad ("wrong argument '" ^ text ^ "'; option '" ^ word ^ "' expects " ^ wanted)
    in
    let read parse wanted =
      let text = next () in match parse text with Some value -> value | None -> wrong text wanted
    in
    let alone () = match attached with Some text -> wrong text "no argument" | None -> () in
    let rest () =
      let all = Array.sub !argv (!current + 1) (Array.length !argv - !current - 1) in
      current := Array.length !argv; Array.to_list all
    in
    let rec act = function
      | Unit f -> alone (); f ()
      | Set flag -> alone (); flag := true
      | Clear flag -> alone (); flag := false
      | Bool f -> f (read bool_of_string_opt "a boolean")
      | String f -> f (next ())
      | Int f -> f (read int_of_string_opt "an integer")
      | Float f -> f (read float_of_string_opt "a float")
      | Set_string place -> act (String (( := ) place))
      | Set_int place -> act (Int (( := ) place))
      | Set_float place -> act (Float (( := ) place))
      | Symbol (symbols, f) ->
        f (read (fun text -> List.find_opt (( = ) text) symbols)
             ("one of: " ^ String.concat " " symbols))
      | Tuple all -> alone (); List.iter act all
      | Expand f ->
        let added = f (next ()) and after = !current + 1 in
        argv :=
          Array.concat [ Array.sub !argv 0 after;
                         added;
                         Array.sub !argv after (Array.length !argv - after) ]
      | Rest f -> alone (); List.iter f (rest ())
      | Rest_all f -> alone (); f (rest ())
    in
    match found with Some (_, spec, _) -> act spec | None -> bad ("unknown option '" ^ word ^ "'")
  in
  incr current;
  while !current < Array.length !argv do
    let word = !argv.(!current) in
    (try if word <> "" && word.[0] = '-' then option word else anonymous word with
     | Bad text -> bad (program ^ ": " ^ text ^ ".\n" ^ usage_string !specs message)
     | Help "" -> raise (Help (usage_string !specs message)));
    incr current
  done

let parse_argv_dynamic ?(current = current) argv specs anonymous message =
  parse_and_expand_argv_dynamic current (ref argv) specs anonymous message

let parse_argv ?current argv specs anonymous message =
  parse_argv_dynamic ?current argv (ref specs) anonymous message

let parse_dynamic specs anonymous message =
  try parse_argv_dynamic Sys.argv specs anonymous message with
  | Bad text -> prerr_string text; exit 2
  | Help text -> print_string text; exit 0

let parse specs anonymous message = parse_dynamic (ref specs) anonymous message

let parse_expand = parse

let _read_words separator path =
  let words = String.split_on_char separator (In_channel.with_open_bin path In_channel.input_all) in
  Array.of_list (List.rev (match List.rev words with "" :: rest -> rest | all -> all))

let _write_words separator path words =
  Out_channel.with_open_bin path
    (fun channel -> Array.iter (fun word -> output_string channel (word ^ separator)) words)

let read_arg path = _read_words '\n' path
let read_arg0 path = _read_words '\000' path
let write_arg path words = _write_words "\n" path words
let write_arg0 path words = _write_words "\000" path words

let align ?(limit = max_int) specs =
  let specs = _with_help specs in
  (* A description may start with the name of the option's argument, and what is lined up comes after that. *)
  let text_start doc =
    let rec past_spaces i = if i < _length doc && doc.[i] = ' ' then past_spaces (i + 1) else i in
    match (String.index_opt doc '\t', String.index_opt doc ' ') with
    | Some i, _ | _, Some i -> past_spaces (i + 1)
    | _ -> _length doc
  in
  let width (key, spec, doc) = _length key + match spec with Symbol _ -> 0 | _ -> text_start doc in
  let widest = min limit (List.fold_left (fun widest each -> max widest (width each)) 0 specs) in
  let pad ((key, spec, doc) as each) =
    let start = text_start doc in
    let lead =
      String.map (function '\t' -> ' ' | c -> c) (_sub doc 0 start) and text
      = _sub doc start (_length doc - start)
    in
    match spec with
    | _ when doc = "" -> each
    | Symbol _ -> (key, spec, "\n" ^ _repeat (max 0 (widest - start) + 3) ' ' ^ lead ^ text)
    | _ -> (key, spec, lead ^ _repeat (max 0 (widest - width each)) ' ' ^ text)
  in
  List.map pad specs
