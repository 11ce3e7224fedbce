(* Builds commands at random, gives each some random lines, and prints what Cmdliner makes of them. *)
open Cmdliner
open Dice

let map f term = Term.(const f $ term)
let listed all = "[" ^ String.concat ";" all ^ "]"

(* Any converter, made to give the text that its own printer writes. *)
let shown conv =
  let parse text = Result.map (Format.asprintf "%a" (Arg.conv_printer conv)) (Arg.conv_parser conv text) in
  Arg.conv (parse, Format.pp_print_string)

let converters =
  Arg.[ string; string; shown int; shown float; shown bool; shown char; shown int32; shown int64;
        shown nativeint; shown (enum [ ("fast", 1); ("far", 2); ("slow", 3) ]); shown (list int);
        shown (array ~sep:':' string); shown (pair int string); shown (t3 int int int);
        shown (t4 string int string int); shown (some int); file; dir; non_dir_file ]

let all_names =
  [ [ "a" ]; [ "b"; "bold" ]; [ "count"; "c" ]; [ "color" ]; [ "verbose"; "v" ]; [ "n" ];
    [ "dry-run"; "no-act" ]; [ "Z" ]; [ "bolder" ] ]

let parameter free =
  let docv = maybe [ "FILE"; "N" ] in
  let env = Option.map Cmd.Env.info (maybe [ "ONE"; "YES"; "JUNK"; "UNSET" ]) in
  let docs = if below 8 = 0 then Some (pick Manpage.[ s_common_options; s_none; s_options ]) else None in
  let named () =
    let names = pick !free in
    free := List.filter (( <> ) names) !free;
    Arg.info ?docv ?env ?docs names
  in
  let kind = pick converters in
  let vopt = if below 4 = 0 then Some "V" else None in
  let rev = below 4 = 0 in
  let place = below 2 in
  let unnamed = Arg.info ?docv ?env [] in
  let many argument = pick Arg.[ map listed (value argument); map listed (non_empty argument); last argument ] in
  let two () = let first = named () in [ ("x", first); ("y", named ()) ] in
  match below 12 with
  | 0 -> map string_of_bool Arg.(value (flag (named ())))
  | 1 -> map (fun all -> listed (List.map string_of_bool all)) Arg.(value (flag_all (named ())))
  | 2 -> Arg.(value (vflag "D" (two ())))
  | 3 -> many (Arg.vflag_all [ "D" ] (two ()))
  | 4 -> Arg.(value (opt ?vopt kind "D" (named ())))
  | 5 -> Arg.(required (opt (some kind) None (named ())))
  | 6 -> many (Arg.opt_all ?vopt kind [] (named ()))
  | 7 -> Arg.(value (pos ~rev place kind "D" unnamed))
  | 8 -> Arg.(required (pos ~rev place (some kind) None unnamed))
  | 9 -> many (Arg.pos_all kind [] unnamed)
  | 10 -> many (Arg.pos_left ~rev (place + 1) kind [] unnamed)
  | _ -> many (Arg.pos_right ~rev place kind [] unnamed)

let term name =
  let free = ref all_names in
  let join sum each = Term.(const (fun a b -> a ^ " " ^ b) $ sum $ each) in
  let whole = List.fold_left join (Term.const name) (several (below 5) (fun () -> parameter free)) in
  let cause = "it went wrong, and this line is so long that it has to be folded somewhere\nor other" in
  match below 24 with
  | 0 -> Term.ret (map (fun _ -> `Error (false, cause)) whole)
  | 1 -> Term.term_result ~usage:true (map (fun _ -> Error (`Msg cause)) whole)
  | 2 -> Term.cli_parse_result (map (fun _ -> Error (`Msg cause)) whole)
  | 3 -> map failwith whole
  | 4 -> join (join whole Term.main_name) (map listed Term.choice_names)
  | _ -> whole

let rec command depth name =
  let info = Cmd.info ?version:(maybe [ "v1" ^ name ]) name in
  if depth = 0 || below 2 = 0 then Cmd.v info (term name)
  else
    let default = if below 2 = 0 then Some (term name) else None in
    let names = pick [ [ "build" ]; [ "test"; "build" ]; [ "build"; "bump"; "test" ] ] in
    Cmd.group ?default info (List.rev (List.rev_map (command (depth - 1)) names))

let word () =
  pick
    (pick
       [ [ "1"; "2.5"; "x"; "true"; "fa"; "fast"; "1,2"; "1,2,3"; "a,1,b,2"; "a:b"; ""; "."; "-" ];
         [ "build"; "bu"; "b"; "test"; "tset"; "bui"; "3" ];
         [ "-a"; "-b"; "-c"; "-v"; "-n"; "-ab"; "-vv"; "-c3"; "-n-1"; "-1"; "-Z"; "-bold"; "--" ];
         [ "--bold"; "--bol"; "--count"; "--count=4"; "--co"; "--color=x"; "--verb"; "--a"; "--dry";
           "--no-act="; "--colour"; "--bolder" ] ])

let env = function "ONE" -> Some "1" | "YES" -> Some "Yes" | "JUNK" -> Some "a,B" | _ -> None

let outcome = function
  | Ok (`Ok text) -> text
  | Ok `Version -> "version"
  | Ok `Help -> "help"
  | Error `Parse -> "parse error"
  | Error `Term -> "term error"
  | Error `Exn -> "exception"

let () =
  repeat @@ fun () ->
    let main = command 2 "tool" and peeked = term "peeked" in
    for _ = 1 to 6 do
      let words = several (below 4) word in
      let words = if below 30 = 0 then words @ [ "--version" ] else words in
      let argv = Array.of_list ("tool" :: words) and err = Format.std_formatter in
      Format.printf "$ %s@." (listed words);
      Format.printf "%s@." (outcome (Cmd.eval_value ~err ~env ~argv main));
      if below 4 = 0 then
        Format.printf "%s@." (outcome (snd (Cmd.eval_peek_opts ~version_opt:true ~env ~argv peeked)))
    done
