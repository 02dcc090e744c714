import type { Project } from '../domain/project.ts'
import type { Reader } from '../store/database.ts'
import { findProject } from '../store/projects.ts'

export async function requireProject(db: Reader, idOrName: string): Promise<Project> {
  const project = await findProject(db, idOrName.trim().normalize())
  if (!project) throw new Error(`There is no project ${JSON.stringify(idOrName)}. See \`belay projects list\`.`)
  return project
}
