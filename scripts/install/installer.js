// Installs whatif on the stage with npm. Each source is made once, when it is first needed.
import assert from 'node:assert/strict';
import { realpathSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { manifest } from '../build/files.js';
import { must } from './stage.js';

function npm(words, options) {
  must(['npm', ...words, '--no-audit', '--no-fund', '--prefer-offline'], options);
}

export class Installer {
  #stage;
  #repository;
  #tarball;
  #pathWithoutCompiler;

  constructor(stage) {
    this.#stage = stage;
  }

  #getRepository() {
    this.#repository ??= this.#stage.repository();
    return this.#repository;
  }

  #pack() {
    const { top } = this.#stage;
    const clone = this.#stage.directory('clone');
    must(['git', 'clone', '-q', this.#getRepository(), clone]);
    npm(['pack', '--pack-destination', top], { cwd: clone });
    return join(top, `${manifest.name}-${manifest.version}.tgz`);
  }

  get gitUrl() {
    return `git+${pathToFileURL(this.#getRepository())}`;
  }

  get tarball() {
    this.#tarball ??= this.#pack();
    return this.#tarball;
  }

  /** Environment variables for an install that finds no compiler. */
  get noCompiler() {
    this.#pathWithoutCompiler ??= this.#stage.pathWithoutCompiler();
    return { PATH: this.#pathWithoutCompiler };
  }

  globally(source, flags = [], env = {}) {
    const prefix = this.#stage.directory('prefix');
    const cwd = this.#stage.top;
    npm(['install', '--global', '--prefix', prefix, ...flags, source], { cwd, env });
    const installed = join(prefix, 'lib/node_modules', manifest.name);
    assert.equal(realpathSync(installed), installed, 'it is only a link');
    return { bin: join(prefix, 'bin'), installed };
  }

  locally(source, flags = [], env = {}) {
    const project = this.#stage.directory('project');
    writeFileSync(join(project, 'package.json'), '{ "private": true }');
    npm(['install', ...flags, source], { cwd: project, env });
    return { bin: join(project, 'node_modules/.bin'), project };
  }
}
